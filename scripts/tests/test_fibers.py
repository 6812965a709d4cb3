"""Fibers on real Linux, through the programs in fibers/. Timeouts only turn a hang into a failure.

FIBER_TARGET picks another toolchain from TARGETS, as `make test-cross` does.
"""
import functools
import os
import pty
import re
import signal
import subprocess
import termios
from dataclasses import dataclass
from pathlib import Path

import pytest
from native import FLAGS, LIBRARY, RUNTIME, SANITIZERS, compile_runtime, sources
from test_linux import HANG_SECONDS, expect_pass, no_core_dumps, without_randomization
from tool import ROOT

PROGRAMS = Path(__file__).parent / "fibers"


@dataclass(frozen=True)
class Build:
    compiler: tuple
    has_own_runtime: bool = True  # or else it links the plain library
    runner: tuple = ()
    shrink: int = 1
    sanitizer: str = ""


def emulated(processor):
    return Build((f"{processor}-linux-gnu-gcc", "-static"), runner=(f"qemu-{processor}",), shrink=20)


def sanitized(name, has_own_runtime):
    return Build(("clang", *SANITIZERS[name]), has_own_runtime, without_randomization(), shrink=500, sanitizer=name)


TARGETS = {"native": Build(("clang",), False), "aarch64": emulated("aarch64"), "riscv64": emulated("riscv64"),
           "musl": Build(("musl-gcc",)), "lto": Build(("clang", "-flto"))}
TARGET = os.environ.get("FIBER_TARGET", "native")
BUILDS = {"plain": TARGETS[TARGET],
          **{name + suffix: sanitized(name, not suffix) for name in SANITIZERS for suffix in ("", " over the library")
             if TARGET == "native"}}
ADDRESS, THREAD = ([name for name in BUILDS if name.startswith(kind)] for kind in SANITIZERS)
GUARDS = {"markers": {}, "refused": {"GUARDS": "refused"}, "ignored": {"GUARDS": "ignored"}}

native_only = pytest.mark.skipif(TARGET != "native", reason="it does not depend on the target")
unemulated = pytest.mark.skipif(bool(TARGETS[TARGET].runner), reason="the emulator has its own limits")
each_worker_count = pytest.mark.parametrize("workers", [1, 2, 4])
each_build = pytest.mark.parametrize("build, workers", [
    (name, count) for name in BUILDS for count in ([2] if "library" in name else [1, 2, 4])])


def passing(program):
    names = re.findall(r"^CASE\((\w+), passes\)", (PROGRAMS / f"{program}.c").read_text(), re.MULTILINE)
    assert names
    return [(program, name) for name in names]


@pytest.fixture(scope="module")
def command(tmp_path_factory, sanitized_runtime):
    """Builds a program, and gives the words that run it."""
    @functools.cache
    def runtime(build):
        if not build.has_own_runtime:
            return [LIBRARY]
        if build.sanitizer:
            return sanitized_runtime(build.sanitizer)
        paths = sources(*"platform platform/linux base lifecycle loop task machine fiber io".split())
        return compile_runtime([*build.compiler, "-O2"], paths, tmp_path_factory.mktemp("runtime"))

    @functools.cache
    def call(program, name="plain"):
        build, path = BUILDS[name], tmp_path_factory.mktemp("program") / program
        linker = ["-fuse-ld=lld"] if build.compiler[0] == "clang" else []
        wrap = ["-Wl,--wrap=madvise"] if program == "stacks" else []
        subprocess.run([*build.compiler, *linker, *FLAGS, "-O2", f"-DSHRINK={build.shrink}", PROGRAMS / f"{program}.c",
                        *runtime(build), *wrap, "-lm", "-o", path], check=True)
        return [*build.runner, path]
    return call


def environment(workers=2, **more):
    inherited = {name: value for name, value in os.environ.items() if name != "UNWEAVE_STACK_KIB"}
    return {**inherited, "TSAN_OPTIONS": "atexit_sleep_ms=0", "UNWEAVE_WORKERS": str(workers), **more}


@pytest.fixture
def run(command, tmp_path):
    def call(program, case, build="plain", stdin=subprocess.DEVNULL, **variables):
        done = subprocess.run([*command(program, build), case], cwd=tmp_path, env=environment(**variables), stdin=stdin,
                              capture_output=True, text=True, timeout=2 * HANG_SECONDS, preexec_fn=no_core_dumps)
        return done.returncode, done.stdout, re.sub(r"qemu: uncaught target signal.*\n", "", done.stderr)
    return call


def overflow_of(name, kib=64):
    return (f'unweave: fiber "{name}" overflowed its stack of {kib} KiB; '
            "raise that with UNWEAVE_STACK_KIB or uw_fibers_configure\n")


DIVER_DIES = (-signal.SIGSEGV, "", overflow_of("the %s diver"))


@pytest.mark.parametrize("program, case", passing("loads") + passing("stacks"))
@each_build
def test_passes(build, program, case, workers, run):
    expect_pass(run(program, case, build, workers=workers))


@each_build
def test_a_crowd_computes_and_two_workers_share_it(build, workers, run):
    result = run("loads", "a_crowd_computes_and_is_joined", build, workers=workers)
    expect_pass(result)
    loads = [int(line) for line in result[1].split()]
    assert (len(loads), sum(loads)) == (workers, 100_000 // BUILDS[build].shrink)
    if workers == 2 and BUILDS[build].shrink == 1:
        assert min(loads) >= sum(loads) / workers / 2


@unemulated
@each_worker_count
def test_a_hundred_thousand_park_with_guards_and_a_page_each(workers, run):
    if run("stacks", "says_whether_the_kernel_has_markers")[1] != "yes\n":
        pytest.skip("guard markers need Linux 6.13")
    status, output, errors = run("stacks", "a_crowd_parks_and_the_last_overflows", workers=workers)
    assert (status, errors) == (-signal.SIGSEGV, overflow_of("latecomer"))
    print(output)
    each = {name: int(number) for name, number in re.findall(r"(\w+)=(\d+)", output)}
    assert each["mappings"] < 1000 and 1 <= each["resident"] / os.sysconf("SC_PAGESIZE") < 1.25


@each_worker_count
@pytest.mark.parametrize("guards", GUARDS)
def test_an_overflow_is_reported_by_name(guards, workers, run):
    assert run("stacks", "overflows", workers=workers, **GUARDS[guards]) == DIVER_DIES


@pytest.mark.parametrize("guards", GUARDS)
@pytest.mark.parametrize("case", ["overflows_by_a_huge_frame", "steps_over_the_guard"])
def test_so_is_a_frame_that_is_larger_than_the_guard(case, guards, run):
    assert run("stacks", case, workers=1, **GUARDS[guards]) == (-signal.SIGSEGV, "", overflow_of("leaper"))


def test_the_report_has_the_size_and_its_advice_works(run):
    assert run("stacks", "overflows", UNWEAVE_STACK_KIB="17")[2] == overflow_of("the %s diver", 17)
    expect_pass(run("stacks", "overflows", UNWEAVE_STACK_KIB="512"))


@pytest.mark.parametrize("case, outcome", [
    ("faults", (-signal.SIGSEGV, "", "")), ("is_sent_the_signal", (-signal.SIGSEGV, "", "")),
    ("faults_with_a_handler", (7, "", "")), ("faults_off_a_fiber_with_a_handler", (7, "", "")),
    ("overflows_with_a_handler", DIVER_DIES), ("mends_faults_and_then_overflows", DIVER_DIES)])
def test_any_other_fault_goes_where_it_would_have(case, outcome, run):
    assert run("stacks", case) == outcome


@pytest.mark.parametrize("case, outcome", [
    ("holds_the_terminal_and_faults", (-signal.SIGSEGV, "", "")),
    ("spawns_holds_the_terminal_and_overflows", DIVER_DIES)])
def test_a_fault_puts_the_terminal_back(case, outcome, run):
    ours, theirs = pty.openpty()
    with open(ours), open(theirs) as terminal:
        before = termios.tcgetattr(terminal)
        assert run("stacks", case, stdin=terminal) == outcome
        assert termios.tcgetattr(terminal) == before


@unemulated
@each_worker_count
@pytest.mark.parametrize("case, guards", [
    ("runs_out_of_addresses", "markers"), ("runs_out_of_addresses", "refused"), ("runs_out_of_mappings", "refused")])
def test_running_out_of_stacks_gives_a_status(case, guards, workers, run):
    if "mappings" in case and int(Path("/proc/sys/vm/max_map_count").read_text()) > 1 << 21:
        pytest.skip("this system has all but no limit")
    expect_pass(run("stacks", case, workers=workers, **GUARDS[guards]))


@unemulated
def test_a_worker_that_never_rests_hoards_no_large_stacks(run):
    expect_pass(run("stacks", "spawns_one_at_a_time_beside_a_busy_fiber", workers=1))


@pytest.mark.parametrize("build", ADDRESS + THREAD)
def test_a_sanitizer_keeps_other_faults_and_leaves_us_overflows(build, run):
    assert run("stacks", "overflows", build) == DIVER_DIES
    status, _, errors = run("stacks", "faults", build)
    assert status > 0 and re.search("Sanitizer: SEGV|store to null pointer", errors) and "overflowed" not in errors


@pytest.mark.parametrize("build", ADDRESS)
def test_the_address_sanitizer_sees_into_fibers(build, run):
    errors = run("stacks", "overruns_a_buffer", build)[2]
    assert re.search(r"(?s)stack-buffer-overflow.*in overrun_a_buffer.*'buffer'", errors)
    assert re.search(r"(?s)Direct leak.*in lose_blocks", run("stacks", "leaks", build)[2])


@pytest.mark.parametrize("build", THREAD)
def test_the_thread_sanitizer_finds_a_race_and_names_both_fibers(build, run):
    errors = run("stacks", "races", build)[2]
    assert errors.count("WARNING: ThreadSanitizer: data race") == 1
    assert all(f"'{name}'" in errors for name in ("contested", "hare", "tortoise")), errors


@native_only
def test_a_backtrace_ends_at_the_base_of_the_stack(command):
    debugger = ["gdb", "-nx", "-batch", "-ex", "run", "-ex", "backtrace", "--args"]
    done = subprocess.run([*debugger, *command("stacks"), "faults"], env=environment(),
                          capture_output=True, text=True, timeout=HANG_SECONDS)
    frames = re.findall(r"^#\d+ +(?:0x\w+ in )?(\S+)", done.stdout, re.MULTILINE)
    assert frames == ["write_to", "uw_fiber_main", "begin", "uw_stack_base"], done.stdout
    assert "Backtrace stopped" not in done.stdout + done.stderr


def test_the_stack_is_not_executable(command):
    headers = subprocess.check_output(["readelf", "-lW", command("stacks")[-1]], text=True)
    assert re.search(r"GNU_STACK.* RW ", headers)


@pytest.mark.parametrize("name, value", [
    *(("UNWEAVE_WORKERS", value) for value in ["0", "-1", "65", "two", "2x", " 2", "1.5", "9" * 40, str(2**64 + 2)]),
    *(("UNWEAVE_STACK_KIB", value) for value in ["0", "15", "64k", "1048577", str(2**54 + 64)])])
def test_nonsense_in_the_environment_gets_a_status_and_a_warning(name, value, run):
    status, output, errors = run("exits", "reports_its_first_spawn", **{name: value})
    assert (status, output) == (0, "invalid argument, 0 workers\n")
    assert re.fullmatch(f"unweave: {name} has to be a whole number from .*\n", errors)


@pytest.mark.parametrize("value, count", [("", min(16, len(os.sched_getaffinity(0)))), ("3", 3), ("64", 64)])
def test_the_number_of_workers(value, count, run):
    assert run("exits", "reports_its_first_spawn", workers=value) == (0, f"ok, {count} workers\n", "")


@pytest.mark.parametrize("case, status, unwound", [
    ("exit_on_a_fiber", 3, 0), ("uw_exit_on_a_fiber", 4, 0), ("main_returns", 0, 0), ("shuts_down", 0, 15)])
@each_build
def test_a_way_out(build, case, status, unwound, workers, run):
    assert run("exits", case, build, workers=workers) == (status, f"cleanup on main, {unwound} unwound\n", "")


@pytest.mark.parametrize("case, status, unwound", [("awaits_a_break", 1, 0), ("awaits_a_handled_break", 0, 15)])
@each_build
def test_a_break_with_fibers_busy_and_parked(build, case, status, unwound, workers, command):
    with subprocess.Popen([*command("exits", build), case], env=environment(workers), stdin=subprocess.DEVNULL,
                          text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          preexec_fn=no_core_dumps) as child:
        try:
            assert child.stdout.readline() == "ready\n"
            child.send_signal(signal.SIGINT)
            output = child.communicate(timeout=HANG_SECONDS)[0]
            assert (child.returncode, output) == (status, f"cleanup on main, {unwound} unwound\n")
        finally:
            child.kill()


FIBER_SYMBOL = re.compile(r"\b[TtDB] (uw_\w*(?:fiber|coroutine|stacks_|switch_stack|channel_send|mutex_)\w*)")


def fiber_symbols(path):
    return FIBER_SYMBOL.findall(subprocess.check_output(["llvm-nm", path], text=True))


def link_example(name, library, folder):
    subprocess.run(["clang", *FLAGS, RUNTIME / f"examples/{name}.c", library, "-o", folder / name], check=True)
    return folder / name


@native_only
def test_only_a_program_with_fibers_links_their_code(tmp_path):
    assert {"uw_switch_stack", "uw_fiber_main"} <= set(fiber_symbols(link_example("fibers", LIBRARY, tmp_path)))
    for name in "hello", "waits", "tasks", "machines", "pipeline":
        assert fiber_symbols(link_example(name, LIBRARY, tmp_path)) == []


@native_only
def test_the_libraries_build_without_fibers_and_then_with_them_again(tmp_path):
    """It starts from a copy of the objects, so that it only has to archive them."""
    subprocess.run(["make", "-s", "build/lib/libunweave.a", "build/uefi/x86_64/libunweave.a"], cwd=ROOT, check=True)
    (tmp_path / "obj").mkdir()
    subprocess.run(["cp", "-a", ROOT / "build/obj/linux", ROOT / "build/obj/uefi", tmp_path / "obj"], check=True)
    libraries = [tmp_path / "lib/libunweave.a", tmp_path / "uefi/x86_64/libunweave.a"]
    for choice in "yes", "no", "yes":
        subprocess.run(["make", "-s", f"BUILD={tmp_path}", f"FIBERS={choice}", *libraries], cwd=ROOT, check=True)
        assert [bool(fiber_symbols(library)) for library in libraries] == [choice == "yes"] * 2
        subprocess.run([link_example("hello", libraries[0], tmp_path)], check=True, timeout=HANG_SECONDS)
    refused = subprocess.run(["make", "-n", "FIBERS=maybe"], cwd=ROOT, capture_output=True, text=True)
    assert refused.returncode and "FIBERS has to be yes or no" in refused.stderr
