"""Readiness and offloaded work on real Linux, plainly and under the real sanitizers."""
import re
import signal
import subprocess

import pytest
from test_linux import (HANG_SECONDS, build, expect_pass, passing, no_core_dumps, run,  # noqa: F401
                        without_randomization)
from tool import ROOT

SCENARIOS = ROOT / "scenarios/task"
EVERY_BUILD = pytest.mark.parametrize("sanitizer", [None, "address", "thread"], ids=str)


def scenario_cases(program, left_out):
    names = re.findall(r"^CASE\((\w+)\)", (SCENARIOS / f"{program}.c").read_text(), re.MULTILINE)
    assert left_out < set(names)
    return [(SCENARIOS / program, name) for name in names if name not in left_out]


# Left out are those that hang, warn or exit on purpose, or that count on virtual time.
CASES = [
    *passing("../task_io/sockets", "../task_io/pool"),
    *scenario_cases("io_readiness", {"on_firmware", "undrained"}),
    *scenario_cases("offload_jobs", {"on_firmware", "deadlock", "stuck", "at_exit", "work_exits", "with_faults",
                                     "main_ends"})]


@EVERY_BUILD
@pytest.mark.parametrize("program, case", CASES, ids=lambda word: str(word).split("/")[-1])
def test_passes(program, case, sanitizer, build, run):  # noqa: F811
    expect_pass(run(*without_randomization(build(program, sanitizer), case)))


@EVERY_BUILD
def test_a_libuv_loop_completes_our_task(sanitizer, build, run):  # noqa: F811
    expect_pass(run(*without_randomization(build("../task_io/libuv", sanitizer, "-luv"), "completes_our_task")))


# A sanitizer has threads and mappings of its own.
@pytest.mark.parametrize("case", ["threads_come_on_demand", "no_room_for_a_thread"])
def test_the_pools_threads(case, build, run):  # noqa: F811
    expect_pass(run(build("../task_io/pool"), case))


@pytest.mark.parametrize("words, status", [(["work_exits"], 3), (["work_exits", "by_libc"], 3), (["main_ends"], 0)])
def test_an_exit_that_is_not_mains(words, status, build, run):  # noqa: F811
    assert run(build(SCENARIOS / "offload_jobs"), *words) == (status, "cleanup\n", "")


@pytest.mark.parametrize("case, sanitizer, output, errors", [
    *(("lingering", sanitizer, "dropped\n", "") for sanitizer in (None, "address", "thread")),
    ("stuck", None, "", "unweave: exiting while 1 offloaded job is still running\n")])
def test_a_break_with_work_in_flight(case, sanitizer, output, errors, build):  # noqa: F811
    with subprocess.Popen(without_randomization(build("../task_io/pool", sanitizer), case), text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=no_core_dumps) as child:
        try:
            assert child.stdout.readline() == "ready\n"
            child.send_signal(signal.SIGINT)
            assert (child.wait(HANG_SECONDS), child.stdout.read(), child.stderr.read()) == (1, output, errors)
        finally:
            child.kill()


def test_a_deadlock_report_leaves_out_the_idle_pool(unweave):
    call = unweave("run", SCENARIOS / "offload_jobs.c", "--", "deadlock")
    assert call.failure["kind"] == "deadlock" and call.failure["message"].startswith("the last thread waits")
    assert call.failure["location"].split(":")[0].endswith("offload_jobs.c")
    assert call.text.count("is parked here") == 1
