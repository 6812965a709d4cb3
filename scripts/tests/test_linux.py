"""The runtime on real Linux, through the programs in linux/. Timeouts only turn a hang into a failure."""
import functools
import os
import re
import resource
import signal
import subprocess
import time
from pathlib import Path

import pytest
from native import FLAGS, LIBRARY, RUNTIME, SANITIZERS, compile_runtime, sources  # noqa: F401
from tool import ROOT

PROGRAMS = Path(__file__).parent / "linux"
HANG_SECONDS = 60


def passing(*programs):
    cases = [(program, name) for program in programs
             for name in re.findall(r"^CASE\((\w+), passes\)", (PROGRAMS / f"{program}.c").read_text(), re.MULTILINE)]
    assert cases
    return cases


@pytest.fixture(scope="module")
def build(tmp_path_factory, sanitized_runtime):
    """Builds a program with the library, or with the runtime's sources under a sanitizer."""
    @functools.cache
    def call(program, sanitizer=None, *libraries):
        path = tmp_path_factory.mktemp("program") / Path(program).name
        runtime = [*SANITIZERS[sanitizer], *sanitized_runtime(sanitizer)] if sanitizer else [LIBRARY]
        subprocess.run(["clang", "-fuse-ld=lld", *FLAGS, PROGRAMS / f"{program}.c", *runtime, *libraries, "-o", path],
                       check=True)
        return path
    return call


def no_core_dumps():
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


@pytest.fixture
def run(tmp_path):
    def call(*command, stdin=subprocess.DEVNULL):
        folder = tmp_path / "empty"
        folder.mkdir(exist_ok=True)
        done = subprocess.run(command, cwd=folder, stdin=stdin, capture_output=True, text=True, timeout=HANG_SECONDS,
                              preexec_fn=no_core_dumps)
        return done.returncode, done.stdout, done.stderr
    return call


def expect_pass(result):
    status, _, errors = result
    assert (status, errors) == (0, "")


@pytest.mark.parametrize("program, case", passing(*sorted(path.stem for path in PROGRAMS.glob("*.c"))))
def test_passes(program, case, build, run):
    expect_pass(run(build(program), case))


def test_a_read_waits_out_a_lease_unless_a_break_comes(build, run):
    result = run(build("files"), "leased")
    if result[0] == 77:
        pytest.skip("this file system has no leases")
    expect_pass(result)


# The sanitizers of clang 14 can fail to start where addresses are randomized widely.
def without_randomization(*command):
    return "setarch", "-R", *command


@pytest.mark.parametrize("program, case", passing("threads", "break", "keys", "files", "recording"))
def test_passes_under_the_address_and_undefined_sanitizers(program, case, build, run):
    expect_pass(run(*without_randomization(build(program, "address"), case)))


@pytest.mark.parametrize("program, case", passing("threads", "recording"))
def test_passes_under_the_thread_sanitizer(program, case, build, run):
    expect_pass(run(*without_randomization(build(program, "thread"), case)))


@pytest.mark.parametrize("sanitizer", SANITIZERS)
@pytest.mark.parametrize("program", ["threads", "rings", "traffic"])
def test_machines_pass_under_a_sanitizer(program, sanitizer, build, run):
    scenarios = [path.read_text() for path in sorted((ROOT / "scenarios/machine").glob("*.scn"))]
    cases = [re.search(r"^args (.*)", text, re.MULTILINE)[1].split() for text in scenarios
             if f"program {program}.c" in text and "\nat " not in text]
    assert cases
    for case in cases:
        more = ["long"] if program == "traffic" else []
        expect_pass(run(*without_randomization(build(ROOT / "scenarios/machine" / program, sanitizer), *case, *more)))


@pytest.mark.parametrize("compiler", ["gcc", "musl-gcc"])
def test_the_back_end_compiles_with(compiler, tmp_path):
    assert compile_runtime([compiler, "-O2"], sources("platform/linux"), tmp_path)


def break_when_parked(program, case, number):
    """Returns its status, its output and whether it was in epoll."""
    with subprocess.Popen([program, case], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True,
                          preexec_fn=no_core_dumps) as child:
        try:
            assert child.stdout.readline() == "ready\n"
            process = Path(f"/proc/{child.pid}")
            while (process / "stat").read_text().split()[2] not in "SZ":
                time.sleep(0.001)
            has_epoll = any("eventpoll" in os.readlink(path) for path in (process / "fd").iterdir())
            child.send_signal(number)
            return child.wait(HANG_SECONDS), child.stdout.read(), has_epoll
        finally:
            child.kill()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("place", ["on_futex", "in_epoll"])
@pytest.mark.parametrize("kind, status, output", [
    ("default", 1, "cleanup\n"), ("handled", 0, "handler\ncancelled\ncleanup\n")], ids=["default", "handled"])
def test_a_break_ends_a_park(kind, status, output, place, number, build):
    assert break_when_parked(build("break"), f"{kind}_{place}", number) == (status, output, place == "in_epoll")


@pytest.mark.parametrize("case, status, output, warning", [
    ("exit_on_a_thread", 3, "on main\n", ""),
    ("exit_on_many_threads", 3, "on main\n", ""),
    ("uw_exit_on_a_thread", 4, "on main\n", ""),
    ("main_never_yields", 4, "elsewhere\n", "main has not yielded"),
    ("main_has_ended", 4, "elsewhere\n", ""),
    ("nested_exits", 5, "on main\n", ""),
    ("uw_exit_in_a_libc_handler", 6, "on main\n", "left open"),
    ("a_second_exit_beside_a_blocked_reader", 8, "buffered\n", ""),
    ("a_break_beside_a_blocked_reader", 1, "buffered\n", ""),
    ("the_sweep_follows_threads_that_stop", 0, "swept\n", "left open"),
    ("the_sweep_spares_a_thread_that_stays", 0, "kept\n", "left open"),
    ("the_watchdog_ends_a_hang", -signal.SIGABRT, "", "watchdog"),
])
def test_a_way_out(case, status, output, warning, build, run):
    result = run(build("exits"), case)
    assert result[:2] == (status, output)
    assert warning in result[2] and result[2].count("\n") == bool(warning)


@pytest.fixture
def calls(build, run, tmp_path):
    """Runs a case of parking.c, and returns its output and the system calls between its marks."""
    def call(case, *options, stdin):
        log = tmp_path / "calls"
        result = run("strace", "-o", log, *options, build("parking"), case, stdin=stdin)
        expect_pass(result)
        names = [name for name in re.findall(r"^(\w+)\(", log.read_text(), re.MULTILINE) if name != "clock_gettime"]
        first, last = (index for index, name in enumerate(names) if name == "getppid")
        return result[1], names[first + 1:last]
    return call


@pytest.fixture
def pipe():
    reader, writer = os.pipe()
    with open(reader, "rb") as reading, open(writer, "wb", buffering=0) as writing:
        yield reading, writing


# The timer wheel may wake the loop once for each of its levels, to move the timer down.
MOST_PARKS = 4


@pytest.mark.parametrize("kind, keys", [("open pipe", 2), ("ended pipe", 2), ("file", 2), ("null", 0)])
def test_an_idle_loop_only_parks(kind, keys, calls, pipe, write):
    pipe[1].write(b"ab")
    if kind == "ended pipe":
        pipe[1].close()
    with open(write("input", "ab") if kind == "file" else os.devnull) as file:
        output, names = calls("idle_with_keys", stdin=pipe[0] if "pipe" in kind else file)
    assert output == f"{keys} keys\n"
    assert all(name.startswith("epoll_pwait") for name in names) and 1 <= len(names) <= MOST_PARKS, names


def test_an_idle_loop_with_no_watch_parks_on_a_futex(calls, pipe):
    _, names = calls("idle_with_no_source", stdin=pipe[0])
    assert set(names) == {"futex"} and len(names) <= MOST_PARKS, names


def test_an_old_kernel_is_asked_once_for_nanoseconds(calls, pipe):
    _, names = calls("idle_with_keys", "-e", "inject=epoll_pwait2:error=ENOSYS", stdin=pipe[0])
    assert names[0] == "epoll_pwait2" and set(names[1:]) == {"epoll_pwait"} and len(names) <= 1 + MOST_PARKS, names


@pytest.mark.parametrize("case, looks", [
    ("busy_with_no_watch", 0), ("busy_with_keys", 100), ("busy_with_keys_every_ten_turns", 610)])
def test_a_busy_loop_looks_for_io_at_its_interval(case, looks, calls, pipe):
    assert calls(case, stdin=pipe[0])[1] == ["epoll_pwait"] * looks


@pytest.mark.parametrize("case", [
    "a_file_is_replaced_with_its_mode_kept", "a_write_that_fails_leaves_the_old_file",
    "an_exit_on_the_way_leaves_the_old_file", "a_write_outlasts_a_child_and_a_change_of_folder"])
def test_a_temporary_file_can_have_a_name_from_the_start(case, build, run, tmp_path):
    """A failing access() stands for a system with no /proc, through which a nameless file is linked."""
    log = tmp_path / "calls"
    expect_pass(run("strace", "-f", "-o", log, "-e", "inject=?access,?faccessat:error=ENOENT", build("files"), case))
    assert re.search(r'"\.unweave-.*O_EXCL', log.read_text())
