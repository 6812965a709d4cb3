"""The build cache never serves a stale or broken program, and does not grow for ever."""
import os
import shutil
import subprocess
import time

import pytest
from processes import wait_until
from tool import ROOT, UNWEAVE

PROGRAM = '#include "value.h"\n#warning built\nint main(void) { return VALUE; }\n'
DAY = 24 * 3600


@pytest.fixture
def run(write, tmp_path):
    """Runs main.c with a cache of its own. Gives whether it was built, and what its `main` returned."""
    write("main.c", PROGRAM)

    def call(*words, command=UNWEAVE, **variables):
        time.sleep(0.02)  # a file as new as the build itself is not trusted
        done = subprocess.run([command, "replay", "main.c", "--seed=1", *words], cwd=tmp_path, capture_output=True,
                              text=True, env={**os.environ, "UNWEAVE_CACHE": "cache", **variables}, timeout=120)
        assert done.returncode in (0, 1), done.stderr
        return "built" in done.stderr, int(done.stdout.partition("exited with status ")[2].partition(",")[0] or 0)
    return call


def wrap(write, tool, after=""):
    """Puts a script in front of the tool, and returns the PATH that has it."""
    script = write(f"bin/{tool}", f'#!/bin/sh\n{shutil.which(tool)} "$@" || exit\n{after}\n')
    script.chmod(0o755)
    return f"{script.parent}:{os.environ['PATH']}"


def test_headers_and_flags(run, write, tmp_path):
    header = write("far/value.h", "#define VALUE (1 + EXTRA)\n")
    flags = "-Inear", "-Ifar", "-DEXTRA=0"
    assert [run(*flags), run(*flags), run(*flags, "-UEXTRA", "-DEXTRA=1")] == [(True, 1), (False, 1), (True, 2)]
    before = header.stat()
    header.write_text("#define VALUE (3 + EXTRA)\n")
    os.utime(header, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run(*flags) == (True, 3)
    write("near/value.h", "#define VALUE 4\n")
    assert run(*flags) == (True, 4)
    write("value.h", "#define VALUE 5\n")
    assert run(*flags) == (True, 5)
    write("unrelated.h", "")
    assert run(*flags) == (False, 5)


@pytest.mark.parametrize("name, flags, variables", [
    ("a/b/c/d/value.h", ["-Inear", "-Ifar"], {}),
    ("../value.h", ["-iquote", "near/in", "-isystem", "far/in"], {}),
    ("value.h", [], {"CPATH": "{0}/near:{0}/far"}),
    ("value.h", [], {"C_INCLUDE_PATH": "{0}/near:{0}/far"}),
])
def test_a_new_header_that_hides_an_old_one(run, write, tmp_path, name, flags, variables):
    write("main.c", PROGRAM.replace('#include "value.h"', f'#define NAME "{name}"\n#include NAME'))
    variables = {variable: value.format(tmp_path) for variable, value in variables.items()}
    write(f"far/in/{name}" if ".." in name else f"far/{name}", "#define VALUE 1\n")
    assert [run(*flags, **variables), run(*flags, **variables)] == [(True, 1), (False, 1)]
    write(f"near/in/{name}" if ".." in name else f"near/{name}", "#define VALUE 2\n")
    assert run(*flags, **variables) == (True, 2)


@pytest.mark.parametrize("probe, place, is_kept", [
    ('__has_include("extra.h")', "extra.h", True),
    ("__has_include ( <sub/extra.h> )", "far/sub/extra.h", True),
    ("HAS(<extra.h>)", "far/extra.h", False),
    ("ALIAS(<extra.h>)", "far/extra.h", False),
])
def test_a_header_that_is_only_asked_about(run, write, probe, place, is_kept):
    write("value.h", "#ifndef __has_include\n#define __has_include(name) 0\n#endif\n#include <unistd.h>\n"
          + "#define HAS(name) __has_include(name)\n" * ("HAS" in probe)
          + "#define ALIAS __has_include\n" * ("ALIAS" in probe)
          + f"#if {probe}\n#define VALUE 2\n#else\n#define VALUE 1\n#endif\n")
    assert [run("-Ifar"), run("-Ifar")] == [(True, 1), (not is_kept, 1)]
    header = write(place, "")
    assert run("-Ifar") == (True, 2)
    header.unlink()
    assert run("-Ifar") == (True, 1)


def test_a_file_that_the_assembler_reads(run, write, tmp_path):
    write("value.h", f'__asm__("value: .incbin \\"{tmp_path}/byte\\"");\nextern char value;\n#define VALUE value\n')
    for value in (1, 2):
        write("byte", bytes([value]))
        assert run() == (True, value)


def test_a_new_library_that_hides_an_old_one(run, write, tmp_path):
    write("value.h", "extern int value;\n#define VALUE value\n")
    for value, library in enumerate(["far/libvalue.a", "near/libvalue.a", "near/libvalue.so"], 1):
        subprocess.run([UNWEAVE, "cc", "-c", write("value.c", f"int value = {value};"), "-o", write(library, "")],
                       check=True)  # the linker goes by what a file holds
        assert run("-Lnear", "-Lfar", "-lvalue") == (True, value)


def test_the_compiler_and_the_runtime(run, write, tmp_path):
    write("value.h", "#define VALUE 0\n")
    for part in ("bin", "lib", "include"):
        shutil.copytree(ROOT / "build" / part, tmp_path / "home" / part)
    setting = {"command": tmp_path / "home/bin/unweave", "PATH": wrap(write, "clang")}
    assert [run(**setting)[0], run(**setting)[0]] == [True, False]
    for changed in ["bin/clang", "home/lib/unweave/libunweave.a", "home/lib/unweave/prelude.h",
                    *tmp_path.glob("home/lib/unweave/libunweave-sim.so.*")]:
        (tmp_path / changed).touch()
        assert run(**setting)[0], changed


def test_an_edit_during_the_build(run, write, tmp_path):
    header = write("value.h", "#define VALUE 1\n")
    path = wrap(write, "clang", 'echo "#define VALUE 2" >"$HEADER"')
    assert run(PATH=path, HEADER=str(header)) == (True, 1)
    assert run(PATH=path, HEADER="/dev/null") == (True, 2)


def test_an_old_build_that_lands_late_is_not_taken_for_the_new(run, write, tmp_path):
    write("value.h", "#define VALUE 1\n")
    path = wrap(write, "clang",
                '[ -z "$GATE" ] || { touch "$GATE.reached"; until [ -e "$GATE" ]; do sleep 0.02; done; }')
    with subprocess.Popen([UNWEAVE, "run", "main.c", "--seeds=1"], cwd=tmp_path, stdout=subprocess.PIPE, env={
            **os.environ, "UNWEAVE_CACHE": "cache", "PATH": path, "GATE": tmp_path / "gate"}) as slow:
        try:
            wait_until((tmp_path / "gate.reached").exists)
            write("value.h", "#define VALUE 2\n")
            assert run(PATH=path) == (True, 2)
        finally:
            write("gate", "")
        assert b"status 1" in slow.communicate(timeout=120)[0]
    assert run(PATH=path) == (True, 2)


def test_damage_is_mended(run, write, tmp_path):
    write("value.h", "#define VALUE 1\n")
    run()
    for path in sorted((tmp_path / "cache").iterdir()):
        os.truncate(path, 10)
        assert run() == (True, 1)


def test_pruning(run, write, tmp_path):
    def plant(name, age, size=1):
        path = write(f"cache/{name}", "")
        os.truncate(path, size)
        for each in (path, path.parent):
            os.utime(each, (time.time() - age,) * 2)

    write("value.h", "#define VALUE 0\n")
    run()
    used = {path.name for path in (tmp_path / "cache").iterdir()}
    [manifest] = (tmp_path / "cache").glob("*.inputs")
    os.utime(manifest, (0, 0))
    assert run() == (False, 0) and manifest.stat().st_mtime > time.time() - DAY
    kept = {"a" * 32: (DAY, 300 << 20), "notes.txt": (99 * DAY,), "b" * 32 + ".txt": (99 * DAY,),
            "c" * 32 + ".active/0.o": (60,)}
    pruned = {"d" * 32: (2 * DAY, 300 << 20), "d" * 32 + ".inputs": (2 * DAY,), "e" * 32 + ".killed/0.o": (DAY,)}
    for name, how in (kept | pruned).items():
        plant(name, *how)
    run("-DOTHER")
    assert {name for name in [*kept, *pruned, *used] if (tmp_path / "cache" / name).exists()} == {*kept, *used}
    plant("a" * 32, 31 * DAY)
    run("-DANOTHER")
    assert not (tmp_path / "cache" / ("a" * 32)).exists()


def test_a_home_where_nothing_may_run_is_passed_over(write, tmp_path):
    apart = ["unshare", "--map-root-user", "--mount", "sh", "-ec", 'mount -t tmpfs -o noexec none home; "$@"', "sh"]
    (tmp_path / "home").mkdir()
    if subprocess.run([*apart, "true"], cwd=tmp_path).returncode:
        pytest.skip("this system gives a test no mounts of its own")
    subprocess.run([*apart, UNWEAVE, "run", write("main.c", "int main(void) {}")], cwd=tmp_path, check=True,
                   env={"PATH": os.environ["PATH"], "HOME": tmp_path / "home", "TMPDIR": tmp_path}, timeout=120)
    assert list(tmp_path.glob("unweave-0/*"))
