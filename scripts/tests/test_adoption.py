"""`unweave cc` in other people's builds, and the recipes of docs/testing.md as it shows them."""
import os
import re
import subprocess
from xml.etree import ElementTree

import pytest
from manual import shown
from tool import ROOT, UNWEAVE

RACY, FIXED = "atomic_store(&count, atomic_load(&count) + 1);", "atomic_fetch_add(&count, 1);"
COUNTER = """#include <stdatomic.h>
atomic_int count;
void *count_one(void *unused) {
    %s
    return unused;
}
"""
COUNTER_TEST = """#include <assert.h>
#include <pthread.h>
extern _Atomic int count;
void *count_one(void *);
int main(void) {
    pthread_t other;
    pthread_create(&other, 0, count_one, 0);
    count_one(0);
    pthread_join(other, 0);
    assert(count == 2);
}
"""
MAKEFILE = """CFLAGS = -O2 -Wall -Werror -MMD -MP -flto -fPIC -fstack-protector-strong -ffunction-sections
LDFLAGS = -s -static -Wl,--gc-sections,--as-needed -pthread
counter_test: counter_test.o libcounter.a
libcounter.a: libcounter.a(counter.o)
clean: ; rm -f *.o *.a *.d counter_test
-include *.d
"""
CMAKE_LISTS = """cmake_minimum_required(VERSION 3.16)
project(counter C)
find_package(Threads REQUIRED)
add_library(counter counter.c)
add_executable(counter_test counter_test.c)
target_link_libraries(counter_test counter Threads::Threads)
enable_testing()
add_test(NAME counts COMMAND counter_test --its own.c)
"""
PROBES = """include(CheckFunctionExists)
include(CheckTypeSize)
check_function_exists(pthread_create HAS_REAL)
check_function_exists(no_such_function HAS_UNREAL)
check_type_size(long LONG_SIZE)
try_compile(BUILDS_BROKEN ${CMAKE_BINARY_DIR}/broken ${CMAKE_SOURCE_DIR}/broken.c)
try_run(STATUS BUILDS ${CMAKE_BINARY_DIR}/probe ${CMAKE_SOURCE_DIR}/probe.c RUN_OUTPUT_VARIABLE SAID ARGS word)
message(STATUS "found [${HAS_REAL}] [${HAS_UNREAL}] ${LONG_SIZE} ${BUILDS_BROKEN} ${BUILDS} ${STATUS} ${SAID}")
target_precompile_headers(counter PRIVATE <stdatomic.h>)
find_package(PkgConfig REQUIRED)
pkg_check_modules(unweave REQUIRED IMPORTED_TARGET unweave)
enable_language(ASM)
add_executable(hello hello.c table.S)
target_link_libraries(hello PkgConfig::unweave)
"""


@pytest.fixture
def shell(tmp_path):
    def call(script, status=0, **variables):
        done = subprocess.run(["bash", "-ec", script], cwd=tmp_path, text=True, timeout=300, stdin=subprocess.DEVNULL,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                              env={**os.environ, "PATH": f"{UNWEAVE.parent}:{os.environ['PATH']}", "MAKEFLAGS": "",
                                   **variables})
        assert done.returncode == status, done.stdout
        return done.stdout
    return call


@pytest.fixture
def project(write):
    for name, text in [("counter.c", COUNTER % RACY), ("counter_test.c", COUNTER_TEST), ("Makefile", MAKEFILE),
                       ("CMakeLists.txt", CMAKE_LISTS)]:
        write(name, text)


@pytest.mark.parametrize("heading", ["A few files", "A Makefile", "CMake"])
def test_each_way_to_build_finds_the_bug(heading, project, shell):
    text = shell(shown("testing", heading, "sh")[0], status=1)
    assert "counter_test.c:10: assertion: " in text and "counter.c:4" in text and "note:" not in text


def test_the_recipe_for_ci_keeps_a_regression(project, shell, write, tmp_path):
    def verdicts():
        cases = ElementTree.parse(tmp_path / "junit.xml").iter("testcase")
        return {case.get("name"): case.find("failure") is None for case in cases}
    write("scenarios/counter.scn", shown("testing", "In CI", "scn")[0])
    job, save = shown("testing", "In CI", "sh")
    seed = re.search(r"Replay: .* --seed (\d+)", shell(job, status=1))[1]
    assert verdicts() == {"scenarios/counter.scn": False} and list(tmp_path.glob("reports/*.html"))
    shell(save, status=1, seed=seed)
    assert "\nprogram ../sim/counter_test\n" in (tmp_path / "scenarios/lost_update.scn").read_text()
    write("counter.c", COUNTER % FIXED)
    shell(job)
    assert verdicts() == {"scenarios/counter.scn": True, "scenarios/lost_update.scn": True}
    assert "100% tests passed" in shell("ctest --test-dir sim")
    write("counter.c", "// The bug is back, a line lower.\n" + COUNTER % RACY)
    shell(job, status=1)
    assert "assertion" in shell("unweave run scenarios/lost_update.scn --seeds 1", status=1)
    searched = shell(shown("testing", "Searching from a test runner", "sh")[0], status=8)
    assert "counter_test.c:10: assertion: " in searched and " -- --its own.c\n" in searched


def test_cmake_probes_tell_the_truth_in_a_release_build(project, shell, write):
    write("CMakeLists.txt", CMAKE_LISTS + PROBES)
    write("broken.c", "int main(void) { return missing; }")
    write("probe.c", '#include <stdio.h>\nint main(int n, char **words) { printf("%s", words[1]); return n + 3; }')
    write("hello.c", "#include <unweave/unweave.h>\nint main(void) { uw_sleep(3600 * UW_SECOND, UW_NO_TOKEN); }")
    write("table.S", "#define ROWS 3\n.data\n.fill ROWS\n")
    write("unweave.pc", f"Name: u\nDescription: u\nVersion: 1\nLibs: -L{ROOT}/build/lib -lunweave\n")
    text = shell("""cmake -B sim -DCMAKE_C_COMPILER='unweave;cc' -DCMAKE_BUILD_TYPE=Release \
                        -DCMAKE_C_FLAGS_RELEASE=-O2 -DCMAKE_C_USE_RESPONSE_FILE_FOR_OBJECTS=ON
                    cmake --build sim
                    sim/hello
                    unweave run sim/hello sim/counter_test""", status=1, PKG_CONFIG_PATH=".", CFLAGS="-Wall")
    assert "found [1] [] 8 FALSE TRUE 5 word\n" in text and "counter_test.c:10: assertion: " in text
    assert "note:" not in text and "warning" not in text


@pytest.mark.parametrize("flags", [
    "--coverage -pg -lgcov", "-fprofile-instr-generate -fcoverage-mapping", "-Wl,-O1,-s,-pie -Xlinker --strip-debug",
    "-Ofast -flto=thin -fwhole-program-vtables -ffunction-sections -Wl,--icf=all"])
def test_the_flags_of_other_builds_do_no_harm(project, shell, flags):
    text = shell(f"unweave cc {flags} counter.c counter_test.c; unweave replay a.out --seed 1 || [ $? = 1 ]")
    assert "counter.c:4" in text and "note:" not in text


def test_a_stripped_program_is_searched_with_a_note(project, shell):
    assert "note: the program is stripped" in shell("unweave cc counter*.c; strip a.out; unweave run a.out", status=1)


def test_what_another_version_built_is_refused(project, shell, tmp_path):
    version = shell("unweave --version; unweave cc -c counter*.c; unweave cc counter*.o -o linked").split()[1]
    other = re.sub(r"\d", "9", version)
    for name, mark in ("linked", ".so."), ("counter.o", "unweave="):
        path = tmp_path / name
        path.write_bytes(path.read_bytes().replace(f"{mark}{version}".encode(), f"{mark}{other}".encode()))
    shell("unweave cc counter*.o -o relinked")
    for target, part in ("linked", "it"), ("relinked", "counter.c"), ("counter_test.c counter.o", "counter.c"):
        assert f": {part} was built by Unweave {other}, and" in shell(f"unweave run {target}", status=2)
    assert f"libunweave-sim.so.{other}" in shell("./linked", status=127)


def test_response_files_count_as_their_words(shell, write, tmp_path):
    write("main file.c", "#include <stdio.h>\nint main(void) { puts(TEXT); }")
    write("compile", "-c -Werror\r\n'main file.c' @inner")
    write("inner", '"-DTEXT=\\"a \'b\'\\"" -o main\\ file.o -flto')
    write("link", '-static "main file.o" -o main' + f" -L{'x' * 200}" * 12000)  # more than a command line holds
    assert shell("unweave cc @compile; unweave cc @link; ./main") == "a 'b'\n"
    write("loop", "@loop")
    write("shared", "-shared main.c")
    assert "include itself" in shell("unweave cc @loop", status=2)
    assert "static" in shell("unweave cc @shared", status=2)
    assert "@missing" in shell("unweave cc @missing", status=1)


def test_what_does_not_link_is_as_with_clang(shell, write):
    write("layout.in", "SECTIONS { . = BASE; }\n")
    write("own.h", "int own(void);\n")
    write("main.c", '#include "own.h"\nint main(void) { return 0; }\n')
    for words in ["-E -P -x c -DBASE=4 layout.in", "--version", "-dumpmachine", "-fsyntax-only -Werror main.c",
                  "-Werror own.h -o own.pch", "-Werror -x c-header main.c -o main.pch", "-Werror -S main.c"]:
        assert shell(f"unweave cc {words}").split() == shell(f"clang {words}").split()
    assert re.fullmatch(r"main.o: main.c .*own.h\n", shell("unweave cc -MM main.c"), re.DOTALL)
    assert "-o needs a value" in shell("unweave cc main.c -o", status=2)


def test_other_routes_to_an_executable(shell, write):
    write("main.c", "#include <stdatomic.h>\nstatic atomic_int flag;\nint main(void) {\n"
          "int old = 0; while (!atomic_compare_exchange_weak(&flag, &old, 1)) {} return old; }\n")
    text = shell("""unweave cc -E main.c -o main.i; unweave cc -Werror main.i -o preprocessed
                    unweave cc -x c - -o piped < main.c
                    unweave cc -c -Weverything -Werror main.c; unweave cc -r main.o -o all.o; ar rc libmain.a all.o
                    unweave cc -L. -lmain -l atomic -o archived
                    unweave run preprocessed piped archived --seeds 20""")
    assert "note:" not in text


def test_what_runs_before_constructors_is_part_of_each_schedule(unweave, write):
    path = write("early.c", """
        #include <assert.h>
        static int turn;
        __attribute__((constructor)) static void last(void) { assert(turn++ == 3); }
        __attribute__((constructor(1000))) static void third(void) { assert(turn++ == 2); }
        __attribute__((constructor(200))) static void second(void) { assert(turn++ == 1); }
        static void first(int count) { assert(turn++ == 0 && count == 1); }
        __attribute__((used, section(".preinit_array"))) static void (*const entry)(int) = first;
        int main(void) { assert(turn == 4); }""")
    assert unweave("run", path, "--seeds", 20).passed()["schedules"] == 20


def test_a_fortified_object_from_another_build_may_jump(shell, write):
    write("jump.c", "#include <setjmp.h>\nvoid jump(jmp_buf place) { longjmp(place, 1); }\n")
    write("main.c", "#include <setjmp.h>\nvoid jump(jmp_buf);\n"
          "int main(void) { jmp_buf place; if (setjmp(place)) return 0; jump(place); return 1; }\n")
    assert "PASS" in shell("clang -O2 -D_FORTIFY_SOURCE=2 -c jump.c; unweave run main.c jump.o --seeds 20")


def test_by_itself_a_program_has_its_real_input_and_files_but_not_in_a_search(shell, write, tmp_path):
    write("generate.c", """#include <fcntl.h>
        #include <stdio.h>
        #include <stdlib.h>
        #include <unweave/unweave.h>
        static FILE *log_file;
        static void last_words(void) { fputs("left open", log_file); }
        __attribute__((destructor)) static void finish(void) { atexit(last_words); }
        int main(void) {
            FILE *table = fopen("table.new", "w");
            for (int letter; (letter = getchar()) != EOF;) fputc(letter + 1, table);
            log_file = fopen("log", "w");
            return fclose(table) || rename("table.new", "table") || remove("old") ||
                   open("secret", O_CREAT | O_WRONLY, 0600) < 0 || uw_file_write("whole", "abc", 3);
        }""")
    write("old", "")
    shell("unweave cc generate.c -o generate; unweave run generate --seeds 3")
    assert {path.name for path in tmp_path.iterdir()} == {"generate.c", "generate", "old"}
    assert shell("printf HAL | ./generate; cat table whole; stat -c %a secret; ls table*") == "IBMabc600\ntable\n"
    assert not (tmp_path / "old").exists() and (tmp_path / "log").read_text() == "left open"


def test_by_itself_a_program_says_what_failed(shell, write):
    write("main.c", "#include <assert.h>\nint main(int count, char **words) { assert(count == 2); }")
    assert "assertion: `count == 2` is false" in shell("unweave cc main.c; ./a.out", status=1)
