"""The runtime on real firmware under QEMU. The programs are in firmware/.

A boot takes seconds, so each table of commands shares one. Nothing here depends on how long anything takes.
"""
import json
import os
import re
import subprocess

import pytest
import qemu
from qemu import CONTROL_C, Command
from tool import ROOT

ARCHITECTURE = os.environ.get("UEFI_ARCHITECTURE", "x86_64")
BUILT = ROOT / "build/uefi" / ARCHITECTURE
ERROR_BIT = 1 << 63
ABORTED = 0x15
BREAK = [("ready\n", CONTROL_C)]
EXITS = [("return", 0), ("return", 7), ("return", 255), ("return", 256), ("return", 259), ("deep", 8), ("handler", 9)]
HAS_KEYBOARD = HAS_MP_SERVICES = ARCHITECTURE == "x86_64"
CORES_AT_EXIT = {"yield": "cleanup\n", "linger": "it finished\ncleanup\n", "spin": "cleanup\n"}

BREAKS = {
    "break in yield": Command("breaks.efi yield", BREAK),
    "break in sleep": Command("breaks.efi sleep", BREAK),
    "break with handler": Command("breaks.efi unwind", BREAK),
    "breaks in spin": Command("breaks.efi spin", BREAK * 2),
    "queue after breaks": Command("breaks.efi queue"),
    "keys": Command("breaks.efi keys", [("ready\n", b"cC\r\x08\x1b[A\x1b[D"), ("key 110003\n", b"\x03z"),
                                        ("key 7a\n", b"\x1b"), ("key 1b\n", b"q")]),
}

UNDER_SHELL = {
    **BREAKS,
    **{f"exit {way} {status}": Command(f"exits.efi {way} {status}") for way, status in EXITS},
    "break with input redirected": Command("breaks.efi sleep <a folder\\old.txt", BREAK),
    "queue after redirected break": Command("breaks.efi queue"),
    **({"keyboard breaks": Command("breaks.efi spin", [("ready\n", "ctrl-c"), ("ready\n", "ctrl_r-c")]),
        "queue after keyboard": Command("breaks.efi queue")} if HAS_KEYBOARD else {}),
    "minimal break": Command("minimal.efi break", BREAK),
    "queue after minimal": Command("breaks.efi queue"),
    "arguments": Command('arguments.efi one "two words" "" naïve€ 😀 ' + qemu.quote('100% "sure"')),
    "unicode": Command("console.efi unicode"),
    "streams": Command("console.efi streams"),
    "redirect streams": Command("console.efi streams >a out.txt 2>a err.txt"),
    "redirected output": Command("files.efi read out.txt"),
    "redirected errors": Command("files.efi read err.txt"),
    "notify": Command("console.efi notify"),
    "redirect notify": Command("console.efi notify >a out.txt"),
    "redirected notify": Command("files.efi read out.txt"),
    "protocols": Command("protocols.efi"),
    "large file": Command("files.efi large large.bin"),
    "missing file": Command("files.efi read folder/missing.txt"),
    "missing volume": Command("files.efi write fs9:/new.txt text"),
    "missing folder": Command("files.efi write missing/new.txt text"),
    "read a folder": Command("files.efi read folder"),
    "write a folder": Command("files.efi write folder text"),
    "protect": Command("attrib +r locked.txt"),
    "write protected": Command("files.efi write locked.txt text"),
    "break in write": Command("files.efi interrupt folder/old.txt", BREAK),
    "after break in write": Command("files.efi read folder/old.txt"),
    **{f"leeway in {name}": Command(f"leeway.efi {name}")
       for name in ["watchdog", "paths", "files", *["cores"] * HAS_MP_SERVICES]},
    "enter folder": Command("cd folder"),
    "create": Command('\\files.efi write "né w.txt" first-and-longer'),
    "replace": Command('\\files.efi write "né w.txt" second'),
    "read upward": Command("\\files.efi read ../locked.txt"),
    "read from root": Command("\\files.efi read /locked.txt"),
    "list": Command("ls -sfo"),
    "leave folder": Command("cd \\"),
    "read by volume": Command('files.efi read "fs0:\\folder\\né w.txt"'),
    "leaked timer": Command("observer.efi once leak.efi timer"),
    "leaked raw timer": Command("observer.efi once leak.efi raw-timer"),
    "minimal leak": Command("observer.efi once minimal.efi leak"),
    "observed notify": Command("observer.efi once console.efi notify"),
    "release leaks": Command("observer.efi fifty release.efi everything 2> NUL"),
    "debug leaks": Command("observer.efi fifty leak.efi everything 2> NUL"),
    "no card": Command("network.efi no-card"),
    "lively": Command("watchdog.efi lively"),
    **{name: Command(f"cores.efi {case}") for way in CORES_AT_EXIT if HAS_MP_SERVICES
       for name, case in [(f"core {way}", way), (f"idle after {way}", "idle")]},
    "other core": Command("cores.efi wake"),
    "record": Command("machines.efi trace.jsonl"),
    "recorded": Command("files.efi read trace.jsonl"),
}

WITH_NO_SHELL = {
    **BREAKS,
    "exit return 0": Command("exits.efi return 0"),
    "exit return 7": Command("exits.efi return 7"),
    "arguments": Command('arguments.efi  one "two words" "" a"b c"d naïve€ 😀'),
    "no arguments": Command("arguments.efi"),
    "binary options": Command("arguments.efi one \x01\x02"),
    "write": Command("files.efi write folder/old.txt new"),
    "read": Command("files.efi read \\folder\\old.txt"),
    "unguarded": Command("watchdog.efi unguarded"),
}


@pytest.fixture(scope="module")
def volume():
    # The release build comes from the command that the manual gives to users.
    subprocess.run(["make", "-s", f"uefi-{ARCHITECTURE}", "PROGRAM=scripts/tests/firmware/leak.c",
                    "PROGRAM_FLAGS=-DNDEBUG"], cwd=ROOT, check=True)
    release = (BUILT / "leak.efi").replace(BUILT / "tests/release.efi")
    return {**{path.name: path for path in [release, BUILT / "machines.efi", *BUILT.glob("tests/*.efi")]},
            "folder/old.txt": b"old", "locked.txt": b"locked"}


@pytest.fixture(scope="module")
def shell(volume):
    return dict(zip(UNDER_SHELL, qemu.run(ARCHITECTURE, list(UNDER_SHELL.values()), volume)))


@pytest.fixture(scope="module")
def direct(volume):
    return dict(zip(WITH_NO_SHELL, qemu.run(ARCHITECTURE, list(WITH_NO_SHELL.values()), volume, shell=False)))


@pytest.fixture(params=["shell", "direct"])
def either(request):
    """The results of one kind of boot, and what it adds to the status of an error."""
    return request.getfixturevalue(request.param), ERROR_BIT if request.param == "direct" else 0


def seen(result):
    assert result.errors == ""
    return result.output, result.status


def left(result):
    return {name: int(number) for name, number in re.findall(r"(\w+)=(-?\d+)", result.output)}


def observed(result):
    assert result.status == 0, result.raw
    return left(result)


@pytest.mark.parametrize("name", ["break in yield", "break in sleep"])
def test_a_break_cleans_up_once_and_aborts(either, name):
    results, error = either
    assert seen(results[name]) == ("ready\ncleanup\n", error | ABORTED)


def test_a_handled_break_lets_the_program_unwind(either):
    results, error = either
    assert seen(results["break with handler"]) == ("ready\nsleep: cancelled\ncleanup\n", error | 5)


def test_each_break_reaches_a_pure_spin_once(either):
    assert seen(either[0]["breaks in spin"]) == ("ready\nbreaks: 1\nready\nbreaks: 2\ncleanup\n", 0)


def test_a_caught_break_is_not_left_in_the_key_queue(either):
    assert seen(either[0]["queue after breaks"]) == ("cleanup\n", 0)


def test_a_break_is_caught_when_input_is_redirected(shell):
    assert seen(shell["break with input redirected"]) == ("ready\ncleanup\n", ABORTED)
    assert seen(shell["queue after redirected break"]) == ("cleanup\n", 0)


@pytest.mark.skipif(not HAS_KEYBOARD, reason="this board has no keyboard")
def test_a_break_from_a_keyboard(shell):
    assert seen(shell["keyboard breaks"]) == ("ready\nbreaks: 1\nready\nbreaks: 2\ncleanup\n", 0)
    assert seen(shell["queue after keyboard"]) == ("cleanup\n", 0)


def test_keys_arrive_and_the_break_is_not_one(either):
    keys = "".join(f"key {key}\n" for key in "63 43 a 8 110000 110003 7a 1b 71".split())
    assert seen(either[0]["keys"]) == (f"ready\n{keys}breaks: 1\ncleanup\n", 0)


def test_the_minimal_stub_leaves_the_break_alone(shell):
    assert seen(shell["minimal break"]) == ("atexit: refused\nready\nthe shell has the break, and we have not\n", 4)
    assert seen(shell["queue after minimal"]) == ("queued 3\ncleanup\n", 0)


@pytest.mark.parametrize("way, status", EXITS)
def test_each_way_out_runs_everything_in_order(shell, way, status):
    assert seen(shell[f"exit {way} {status}"]) == (
        "constructor 150\nconstructor 1000\nconstructor\ncleanup\ndestructor\ndestructor 150\n", status % 256)


def test_only_a_failure_is_an_efi_error(direct):
    assert (direct["exit return 0"].status, direct["exit return 7"].status) == (0, ERROR_BIT | 7)


def test_arguments_from_the_shell(shell):
    assert seen(shell["arguments"]) == (
        '[FS0:\\arguments.efi]\n[one]\n[two words]\n[]\n[naïve€]\n[\ufffd]\n[100% "sure"]\n', 0)


def test_arguments_from_load_options(direct):
    assert seen(direct["arguments"]) == ("[arguments.efi]\n[one]\n[two words]\n[]\n[ab cd]\n[naïve€]\n[\ufffd]\n", 0)
    assert seen(direct["no arguments"]) == seen(direct["binary options"]) == ("[arguments.efi]\n", 0)


def test_text_becomes_ucs2_with_crlf(shell):
    assert shell["unicode"].raw == "é€ split:€ beyond:\ufffd cut:\ufffd! overlong:\ufffd\r\n" + "".join(
        f"{number:0200}é\r\n" for number in range(3)) + "controls:\b\t\r\ufffd[1m\ufffd\ufffd\ufffd\r\n"


def test_warnings_go_to_the_error_stream_and_both_can_be_redirected(shell):
    streams = shell["streams"]
    assert streams.output == "before\nafter\n" and streams.errors.startswith("unweave: ")
    assert shell["redirect streams"].raw == ""
    assert shell["redirected output"].output.replace("\r", "") == streams.output
    assert shell["redirected errors"].output.replace("\r", "") == streams.errors


def test_a_notify_can_print_and_signal_but_not_wait(shell):
    expected = "in the notify, sleep: wrong context\nwait: ok\n" * 2
    assert seen(shell["notify"]) == (expected, 0)
    assert shell["redirected notify"].output.replace("\r", "") == expected


def test_protocols_from_the_runtime_and_from_raw_calls(shell):
    assert seen(shell["protocols"]) == ("firmware finds: too early\nfirst\nsecond\nraw, from a notify\n", 0)


@pytest.mark.parametrize("name, output", [
    ("large file", "write: ok\nread: ok\n"), ("create", "ok\n"), ("replace", "ok\n"), ("read by volume", "second"),
    ("read upward", "locked"), ("read from root", "locked")])
def test_files(shell, name, output):
    assert seen(shell[name]) == (output, 0)


@pytest.mark.parametrize("name, status", [
    ("missing file", "not found"), ("missing folder", "not found"), ("missing volume", "not found"),
    ("read a folder", "invalid argument"), ("write a folder", "invalid argument"), ("write protected", "denied")])
def test_file_errors(shell, name, status):
    assert shell[name].output.strip() == status


def test_files_with_no_shell(direct):
    assert (seen(direct["write"]), seen(direct["read"])) == (("ok\n", 0), ("new", 0))


def test_a_break_during_a_write_leaves_the_old_file_and_no_other(shell):
    assert seen(shell["break in write"]) == ("ready\n", ABORTED)
    assert seen(shell["after break in write"]) == ("old", 0)
    names = re.findall(r'FileInfo,"[^"]*\\([^"\\]+)"', shell["list"].output)
    assert sorted(names) == ["né w.txt", "old.txt"]


def test_a_path_may_come_in_several_nodes(shell):
    assert seen(shell["leeway in paths"]) == ("folder/old.txt: old\n" * 4, 0)


def test_a_rename_that_is_not_flushed_fails_the_write_and_a_file_is_no_folder(shell):
    assert seen(shell["leeway in files"])[0].splitlines() == [
        "replace: I/O error", "create: I/O error", "locked.txt/locked.txt: not found", "folder/old.txt: old",
        "folder/new.txt: not found"]


def test_tcp_with_no_card(shell):
    assert seen(shell["no card"]) == ("0.0.0.0:7000: unsupported\n10.0.2.100:7000: unsupported\n", 0)


def test_a_leaked_timer_never_fires_after_exit(shell):
    ours, control = observed(shell["leaked timer"]), observed(shell["leaked raw timer"])
    assert ours["ticks_before"] > 0 and ours["ticks_after"] == 0
    assert control["ticks_after"] > 0 and control["events"] == 1


@pytest.mark.parametrize("name", ["leaked timer", "minimal leak", "observed notify"])
def test_nothing_stays_registered(shell, name):
    left = observed(shell[name])
    assert [left[kind] for kind in ("events", "key_notifies", "watchdog", "protocols")] == [0, 0, 0, 0]


def test_the_boot_core_sleeps_while_it_waits(shell):
    assert observed(shell["observed notify"])["sleeps"] > 0


def test_free_memory_is_level_over_fifty_runs_of_a_leaky_release_build(shell):
    assert observed(shell["release leaks"])["pages_lost"] == 0
    assert observed(shell["debug leaks"])["pages_lost"] >= 50 * 16


def test_another_core_waits_sleeps_and_wakes_the_loop(shell):
    assert shell["other core"].output == (
        "run: ok\nits wait: ok\nits sleep: ok\nearly: 0, services refused: 1\ncleanup\n")
    assert shell["other core"].status == 0


@pytest.mark.skipif(not HAS_MP_SERVICES, reason="only MP Services can take a core back")
@pytest.mark.parametrize("way", CORES_AT_EXIT)
def test_a_core_that_runs_at_exit_ends_up_idle(shell, way):
    assert seen(shell[f"core {way}"]) == (CORES_AT_EXIT[way], 0)
    assert shell[f"idle after {way}"].status == 0


@pytest.mark.skipif(not HAS_MP_SERVICES, reason="there is only one worker anyway")
def test_fibers_run_where_no_core_can_be_started_in_the_background(shell):
    assert seen(shell["leeway in cores"]) == ("workers: 1\n", 0)


def test_a_watchdog_that_is_a_second_early_still_keeps_the_timeout(shell):
    assert seen(shell["leeway in watchdog"])[0].splitlines() == [
        f"{timeout} ms, at the earliest {seconds} s" for timeout, seconds in [(1, 1), (500, 1), (1000, 2), (2500, 3)]]


def test_the_watchdog_spares_a_program_that_yields_or_waits(shell):
    assert seen(shell["lively"]) == ("enable: ok\nyielded\nwait: ok\n", 0)


def test_the_boot_managers_watchdog_is_turned_off(direct):
    assert seen(direct["unguarded"]) == ("survived\n", 0)


def test_the_watchdog_resets_a_hung_program(volume):
    with pytest.raises(qemu.Stopped, match="^reset") as stop:
        qemu.run(ARCHITECTURE, [Command("watchdog.efi hang")], volume)
    assert stop.value.transcript.endswith("@@begin\r\nnot early\r\n")


def test_the_firmware_boots_a_program_itself(volume):
    """Also the one test in which text goes through the firmware's own terminal driver."""
    with qemu.power_on(ARCHITECTURE, volume["breaks.efi"], {}) as machine:
        machine.expect("ready\r\n")
        machine.send(CONTROL_C)
        assert machine.expect(r"(?s)(.*)BdsDxe: failed to start .*: (\w+)\r\n").groups() == ("cleanup\r\n", "Aborted")


def test_the_driver_by_hand(volume):
    command = [ROOT / "scripts/qemu.py", "--timeout", str(qemu.TIMEOUT_SECONDS), volume["breaks.efi"], "unwind"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as driver:
        assert driver.stdout.readline() == b"ready\n"
        assert (driver.communicate(CONTROL_C)[0], driver.returncode) == (b"sleep: cancelled\ncleanup\n", 5)


def test_the_driver_gives_up_in_time(volume):
    with pytest.raises(qemu.Stopped, match="^timed out"):
        qemu.run(ARCHITECTURE, [Command("breaks.efi sleep")], volume, timeout_seconds=0.2)


def test_only_a_program_that_records_links_the_writer_of_traces(volume):
    assert b"unweave-trace" in volume["machines.efi"].read_bytes()
    assert b"unweave-trace" not in (BUILT / "hello.efi").read_bytes()


def test_a_recorded_trace_is_drawn(shell, unweave, write, tmp_path):
    assert seen(shell["record"]) == ("channel 0: 100 (ok)\nchannel 1: 101 (ok)\n", 0)
    text = shell["recorded"].output
    text = text[text.index("{"):text.rindex("}") + 1]
    header, *events, end = map(json.loads, text.splitlines())
    assert (header["platform"], header["left_out"], end["events"]) == ("uefi", 0, len(events))
    assert [event["name"] for event in events if event["kind"] == "complete"] == ["timer", "read"] * 2
    for view, word in [("ops", "read"), ("machines", "converter"), ("lifecycle", "closes the machine")]:
        done = unweave("graph", write("trace.jsonl", text), "--view", view, "-o", "trace.svg")
        assert done.passed() and not done.errors and word in (tmp_path / "trace.svg").read_text()
