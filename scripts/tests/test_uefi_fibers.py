"""Fibers on real firmware, in the manner of test_uefi.py: one boot with two cores, and one with one."""
import pytest
import qemu
from qemu import Command
from test_uefi import ABORTED, ARCHITECTURE, BREAK, BUILT, HAS_MP_SERVICES, observed, seen

ENDINGS = {
    "return": (Command("fibers.efi return"), "cleanup\n", 0),
    "break": (Command("fibers.efi break", BREAK), "ready\ncleanup\n", ABORTED),
    "handled": (Command("fibers.efi handled", BREAK), "ready\nunwound: 6\ncleanup\n", 5),
    "exit-first": (Command("fibers.efi exit-first"), "cleanup\n", 4),
    "exit-last": (Command("fibers.efi exit-last"), "cleanup\n", 4),
    "run-out": (Command("fibers.efi run-out"), "spawn: no memory\ncleanup\n", 0),
}
OVERFLOWS = ["overflow-first", "overflow-last"]
FIRSTS = {**{name: ending[0] for name, ending in ENDINGS.items()},
          **{name: Command(f"fibers.efi {name}") for name in OVERFLOWS}}

COMMANDS = {
    **{name: Command(f"fibers.efi {name}") for name in ["cores", "work", "registers"]},
    **{key: command for name, first in FIRSTS.items()
       for key, command in [(name, first), (f"again after {name}", Command("fibers.efi cores"))]},
    "observed": Command("observer.efi once fibers.efi return"),
    "five": Command("observer.efi five fibers.efi return"),
    "ask for one": Command("set -v UNWEAVE_WORKERS 1"),
    "one worker": Command("fibers.efi cores"),
    "ask for too many": Command("set -v UNWEAVE_WORKERS 9"),
    "all cores": Command("fibers.efi cores"),
    "ask for nonsense": Command("set -v UNWEAVE_WORKERS many"),
    "nonsense": Command("fibers.efi run-out"),
}


@pytest.fixture(scope="module", params=[2, 1] if HAS_MP_SERVICES else [1], ids="{} cores".format)
def cores(request):
    return request.param


@pytest.fixture(scope="module")
def shell(cores):
    files = {name: BUILT / "tests" / name for name in ["fibers.efi", "observer.efi"]}
    return dict(zip(COMMANDS, qemu.run(ARCHITECTURE, list(COMMANDS.values()), files, cores=cores)))


def on_cores(count):
    return f"run: ok\nworkers: {count}, one fiber on two cores: {int(count > 1)}\ncleanup\n", 0


def test_a_fiber_that_is_not_pinned_runs_on_every_core(shell, cores):
    assert seen(shell["cores"]) == on_cores(cores)


def test_spawns_channels_sleeps_and_printing_work_on_the_last_core(shell):
    assert seen(shell["work"]) == ("sum: 5050, sleep: ok, early: 0\ncleanup\n", 0)


def test_registers_and_rounding_go_with_a_fiber(shell):
    assert seen(shell["registers"]) == ("faults: 0\ncleanup\n", 0)


@pytest.mark.parametrize("name", ENDINGS)
def test_a_way_out(shell, name):
    assert seen(shell[name]) == ENDINGS[name][1:]


@pytest.mark.parametrize("name", OVERFLOWS)
def test_an_overflow_is_reported_by_name_and_skips_cleanup(shell, name):
    assert shell[name].errors.startswith('unweave: fiber "diver" overflowed its stack of 64 KiB;')
    assert (shell[name].output, shell[name].status) == ("", ABORTED)


@pytest.mark.parametrize("name", FIRSTS)
def test_the_shell_and_the_cores_serve_again_after(shell, cores, name):
    assert seen(shell[f"again after {name}"]) == on_cores(cores)


def test_nothing_is_left_with_the_firmware(shell):
    assert observed(shell["observed"])["events"] == 0
    assert observed(shell["five"])["pages_lost"] == 0


def test_shell_variables_are_the_environment(shell, cores):
    assert (seen(shell["one worker"]), seen(shell["all cores"])) == (on_cores(1), on_cores(cores))
    assert shell["nonsense"].output == "spawn: invalid argument\ncleanup\n"
    assert "UNWEAVE_WORKERS" in shell["nonsense"].errors
