"""The simulated network: its agreement with Linux, its faults, its peers and its reports."""
import subprocess
import textwrap

import pytest

from native import FLAGS, LIBRARY, RUNTIME
from tool import ROOT

HERE = ROOT / "scripts/tests/network"
ASSUMES = f'program "{HERE / "assumes.c"}" "-I{RUNTIME}"\n'
ECHO = f'program "{RUNTIME / "examples/echo_server.c"}"\nargs 7000 1\nseeds 20\n'
CLIENT = f'program "{HERE / "fetch.c"}"\nseeds 20\n'


@pytest.fixture
def run(unweave, write):
    return lambda text, *words, command="run": unweave(command, write("it.scn", text), *words)


def peer(*steps, name="client"):
    return f"peer {name}\n" + "".join(f"  {step}\n" for step in steps)


@pytest.mark.parametrize("address", ["127.0.0.1:0", "[::1]:0"])
def test_it_agrees_with_the_kernel(run, tmp_path, address):
    source = HERE / "semantics.c"
    subprocess.run(["clang", *FLAGS, "-iquote", RUNTIME, source, LIBRARY, "-o", tmp_path / "real"], check=True)
    real = subprocess.run([tmp_path / "real", address], capture_output=True, text=True, timeout=60)
    if real.returncode == 77 and "::" in address:
        pytest.skip("this machine has no IPv6")
    assert real.returncode == 0 and "refused" in real.stdout, real.stderr
    scenario = f'program "{source}" "-I{RUNTIME}"\nargs {address}\nseeds 200\nleaks fail\n'
    for network in "", "network latency 1us..50us\n":
        run(scenario + network + "expect output\n" + textwrap.indent(real.stdout, "    ")).passed()


@pytest.mark.parametrize("fault, line, let, words", [
    ("split", "faults split", "receive only", "a split read, of 4"),
    ("short", "faults short", "send only", "a short write, of 4"),
    ("merge", "faults merge", "send late", "held back"),
    ("stale", "faults stale", "find nothing", "stale readiness"),
    ("small", "faults small", "find small-buffers", "sends 4,096 bytes"),
    ("refuse", "faults refuse", "be refused", "has failed: refused"),
    ("reset", "faults reset", "be reset", "the network resets it"),
    ("latency", "faults none\nnetwork latency 1ms..2ms", "lag by 100%", "the network is slow"),
])
def test_each_fault_fires_replays_and_shrinks_to_itself(run, unweave, fault, line, let, words):
    scenario = f"{ASSUMES}args {fault}\n"
    run(scenario + "network faults none\nseeds 100\n").passed()
    found = run(f"{scenario}network {line}\n")
    failure = found.failure
    assert failure["kind"] == "assertion" and failure["faults"] == 1 and words in found.text
    assert unweave("replay", "it.scn", "--seed", failure["seed"]).failure["digest"] == failure["digest"]
    saved = unweave("run", failure["scenario"])
    assert saved.failure["location"] == failure["location"] and saved.report["schedules"] == 1
    assert "stop fitting" not in saved.text and f"let main {let}" in open(failure["scenario"]).read()
    assert unweave("run", "it.scn", "--strategy", "exhaustive").failure["location"] == failure["location"]


def test_a_late_split_is_shrunk_clear_of_all_the_faults_before_it(run):
    scenario = f"{ASSUMES}args late-split\nnetwork rate split 50%\nnetwork rate short 50%\nnetwork rate stale 50%\n"
    failure = run(scenario).failure
    assert failure["faults"] == 1 and open(failure["scenario"]).read().count(" only ") == 1


def test_only_the_harmless_faults_are_usual(run):
    for fault in "split", "short", "merge", "stale", "small":
        assert run(f"{ASSUMES}args {fault}\n").failure["kind"] == "assertion"
    for fault in "refuse", "reset", "pieces":
        run(f"{ASSUMES}args {fault}\n", "--check-determinism").passed()


def test_a_rate_holds_in_every_seed(run):
    for rate, least, most in ("100%", 1, 1), ("0.1%", 30, 20000):
        call = run(f"{ASSUMES}args reset\nseeds 20000\nnetwork rate reset {rate}\n")
        assert least <= call.report["schedules"] <= most and call.failure["kind"] == "assertion"


@pytest.mark.parametrize("assumption", ["seconds > 40", "seconds < 80"])
def test_some_seeds_keep_to_each_end_of_the_latency(run, write, assumption):
    write("trips.c", """#include <assert.h>
        #include <unweave/unweave.h>
        int main(void) {
            UW_SCOPED(uw_tcp) tcp;
            assert(!uw_tcp_connect(uw_address_loopback(80), &tcp, UW_FOREVER, UW_NO_TOKEN));
            uint64_t start_ns = uw_now_ns();
            for (int i = 0; i < 20; i++) {
                uw_tcp_write(tcp, "?", 1, NULL, UW_FOREVER, UW_NO_TOKEN);
                uw_tcp_read(tcp, &(char){0}, 1, &(size_t){0}, UW_FOREVER, UW_NO_TOKEN);
            }
            double seconds = (double)((uw_now_ns() - start_ns) / (100 * UW_MILLISECOND)) / 10;
            assert(ASSUMPTION);
        }""".replace("ASSUMPTION", assumption))
    scenario = "program trips.c\nseeds 100\nnetwork latency 1s..2s\n"
    assert assumption in run(scenario + peer("listen 80", *['expect "?"', 'send "!"'] * 20)).failure["message"]


def test_an_exhaustive_search_tries_every_cut_and_both_orders(run):
    scenario = f"{ASSUMES}strategy exhaustive\nexpect complete\n"
    assert run(scenario + "args pieces\nnetwork faults split\n").passed()["schedules"] == 2 ** 3
    assert run(scenario + "args pieces\nnetwork faults split\nnetwork reads 1\n").passed()["schedules"] == 1
    assert run(scenario + "args order\nnetwork faults none\n").failure["kind"] == "assertion"


@pytest.mark.parametrize("case, lines, kind, message", [
    ("overflow", "", "heap-overflow", "just past the end of the 2-byte block"),
    ("race", "", "data-race", "buffer"),
    ("overlap", "", "misuse", "uw_platform_send on a socket that is closed"),
    ("late", "", "misuse", "after a half-close"),
    ("core", "platform firmware", "misuse", "uses the network off the boot core"),
    ("leak", "platform firmware", "leak", "listener is left open at exit, and firmware never closes it (3 sockets"),
    ("leak", "leaks fail", "leak", "listener is left open at exit (3 sockets"),
    ("leak", "network sockets 1", "exit", "status 11"),
    ("leak", "fail 1st allocation", "exit", "status 10"),
    ("leak", "fail 2nd allocation", "exit", "status 11"),
])
def test_broken_rules_and_limits(run, case, lines, kind, message):
    failure = run(f"{ASSUMES}args {case}\n{lines}\n").failure
    assert failure["kind"] == kind and message in failure["message"]


def test_a_socket_that_is_left_to_the_sweep_is_a_leak_unless_a_break_came(run, write):
    write("left.c", """#include <unweave/unweave.h>
        int main(void) {
            uw_listener listener;
            uw_tcp_listen(uw_address_loopback(0), &listener);
            uw_tcp_accept(listener, &(uw_tcp){0}, UW_SECOND, UW_NO_TOKEN);
        }""")
    failure = run("program left.c\nleaks fail\n").failure
    assert failure["kind"] == "leak" and failure["location"] == "left.c:4"
    run("program left.c\nleaks fail\nseeds 20\nat 500ms break\nexpect exit 1\n").passed()


def test_too_many_sockets_stop_the_run(run):
    call = run(f"{ASSUMES}args crowd\n")
    assert call.status == 2 and "32768 sockets open" in call.text


@pytest.mark.parametrize("mib, status", [(56, 0), (57, 2)], ids=["504 MiB", "513 MiB"])
def test_too_many_unread_bytes_stop_the_run(run, mib, status):
    scenario = f'program "{HERE / "unread.c"}"\nseeds 1\nnetwork faults none\nnetwork buffers {64 << 20}\n'
    call = run(scenario + peer("connect", f'send "{"x" * 1024}" {mib * 1024} times', name="client 9 copies"))
    assert call.status == status and ("more than 512 MiB that nobody has read" in call.text) == bool(status)


def test_an_accept_that_finds_no_memory_loses_no_connection(run):
    run(f"{ASSUMES}args pieces\nseeds 50\nfail 3rd allocation\n").passed()


@pytest.mark.parametrize("steps, line, message", [
    (['send "a{}\\x00\\r\\nz"', 'expect "a{}\\0\\r\\ny"'], 8,
     'expects "a{}\\x00\\r\\ny", but gets "a{}\\x00\\r\\nz", which differs at byte 7'),
    (['send "ab" 5000 times', 'send "!"', 'expect "ab" 5001 times'], 9, 'ab!", which differs at byte 10001'),
    (['send "a"', "half-close", 'expect "ab"'], 9, 'expects "b" (after 1 of 2 bytes), but the input ends'),
    (['send "a"', "expect end"], 8, 'expects the end of input, but gets "a"'),
    (["half-close", "expect reset"], 8, "expects a reset, but the input ends without one"),
    (['send "abab"', "half-close", 'skip to "abb"'], 9, 'skips to "abb", but the input ends'),
    (['send "ab"', "half-close", "skip 3 bytes"], 9, "skips bytes (1 more), but the input ends"),
    (["close", "stall 1s", "connect"], 9, "wants to connect, but the program has exited"),
    (['send "a"', 'expect "a"', "break", "stall 1s", 'send "a"', "expect end"], 11, 'has yet to send "a", but'),
    (["close", "stall 1s", "break"], 9, "has yet to send its break, but the program has exited"),
    (["may stop", 'send "a"', 'expect "b"'], 9, 'expects "b", but gets "a"'),
])
def test_a_script_that_does_not_hold_names_its_line(run, steps, line, message):
    failure = run(ECHO + "network faults none\n" + peer("connect", *steps)).failure
    assert failure["kind"] == "expectation" and message in failure["message"]
    assert f"peer client, at line {line} of" in failure["message"]


def test_a_connection_that_was_never_answered_is_placed_where_it_was_opened(run, write):
    write("mute.c", """#include <unweave/unweave.h>
        int main(void) {
            uw_tcp_connect(uw_address_loopback(80), &(uw_tcp){0}, UW_FOREVER, UW_NO_TOKEN);
        }""")
    assert run("program mute.c\n" + peer("listen 80", 'expect "a"')).failure["location"] == "mute.c:3"


def test_a_script_that_may_stop_passes_but_is_noted_if_it_always_does(run):
    sweep = ECHO + "at every step break\nexpect exit 0 or 1 or 130\n"
    steps = 'connect', 'send "a"', 'expect "a"'
    assert run(sweep + peer(*steps)).failure["kind"] == "expectation"
    call = run(sweep + peer("may stop", *steps) + peer("may stop", "connect 9", name="lost"), "--seeds", 100)
    assert call.passed() and "peer lost stopped early in every" in call.text and "peer client" not in call.text


def test_peers_serve_the_program_in_turn(run):
    first = peer("listen 192.0.2.7:80", 'expect "get"', 'send "one"', name="first")
    second = peer("listen 192.0.2.7:80", "skip 3 bytes", 'send "two"', "reset", name="second")
    run(CLIENT + "args 192.0.2.7:80 192.0.2.7:80 192.0.2.7:80 192.0.2.8:80\n" + first + second
        + "expect output\n  one closed\n  two reset\n  refused\n  unreachable\n").passed()


def test_a_peer_that_listens_again_keeps_its_port_unless_it_pauses(run):
    def server(*between):
        visit = "listen 80", 'expect "get"', 'send "a"', "half-close", "expect end", "close"
        return peer(*visit, *between, *visit)

    scenario = CLIENT + "args 80 80 80\nnetwork latency 1ms..20ms\n"
    run(scenario + server() + "expect output\n  a closed\n  a closed\n  refused\n", "--seeds", 200).passed()
    run(scenario + server("may stop", "stall 1s") + "expect output\n  a closed\n  refused\n  refused\n").passed()


def test_a_peer_that_stops_early_gives_up_its_port(run):
    steps = "may stop", "listen 80", 'expect "get"', "half-close", 'expect "more"', "close", "listen 80"
    run(CLIENT + "args 80 80\n" + peer(*steps) + "expect output\n  closed\n  refused\n").passed()


def test_a_peer_that_expects_the_end_may_drop_its_sends(run):
    steps = "listen 80", 'send "x" 9999 times 10 bytes every 1s', 'expect "get"'
    run(CLIENT + "args 80\n" + peer(*steps, "expect end or reset")).passed()
    assert "has yet to send" in run(CLIENT + "args 80\n" + peer(*steps)).failure["message"]


@pytest.mark.parametrize("scenario, message", [
    (ECHO + peer("connect", "stall"), "connection 1 waits to read, and peer client, at line 6 of the scenario, stalls"),
    (ECHO + "network buffers 4\n" + peer("connect", 'send "123456"', "stall"), "waits to write, with 4 bytes unread"),
    (ECHO + peer("connect 7001"), "nothing connects to port 7000; peer client, at line 5 of the scenario, wants to"),
    (ECHO + peer("connect [::1]:7000"), "wants to connect on [::1]:7000"),
    (ECHO.replace("7000", "[::]:7000") + peer("connect 7000"), "nothing connects to [::]:7000; "),
    (ECHO.replace("7000 1", "7000") + peer("connect"), "every peer has finished, and none sent a `break`"),
    (ECHO + "at 1s partition\n" + peer("connect", "stall 2s"), "waits to read, and the network is partitioned"),
])
def test_a_deadlock_says_what_the_other_end_is_doing(run, scenario, message):
    failure = run(scenario).failure
    assert failure["kind"] == "deadlock" and message in failure["message"]


def test_a_blocking_call_is_told_with_no_task_of_the_runtimes(run):
    found = run(CLIENT + "args 80\n" + peer("listen 80", "stall"))
    assert "connection 1 waits to read" in found.failure["message"] and "task" not in found.text


def test_a_replay_and_a_graph_tell_who_sent_what(run, tmp_path):
    scenario = ECHO + "network faults none\nnetwork latency 1ms\n" + peer("connect", 'send "abc"', 'expect "abc"')
    text = run(scenario, "--seed", 1, command="replay").text
    position = 0
    for words in ("listens on port 7000", "peer client opens connection 1", "peer client sends 3 bytes on connection 1",
                  "the network delivers 3 bytes", "receives 3 bytes on connection 1", "sends 3 bytes on connection 1",
                  "peer client receives 3 bytes", "peer client closes connection 1", "reaches the end of input"):
        position = text.index(words, position)
    for name in "it.dot", "it.json":
        run(scenario, "--seed", 1, "--view", "threads", "-o", name, command="graph")
        assert "network" in (tmp_path / name).read_text() and "peer client" in (tmp_path / name).read_text()


def test_a_connection_that_the_runtime_made_is_not_placed_in_its_source(run):
    server = f'program "{RUNTIME / "examples/http_server.c"}"\nargs --seconds 1\n'
    text = run(server + peer("connect", "stall"), "--seed", 1, command="replay").text
    assert "waits to read from the connection made by the runtime" in text


@pytest.mark.parametrize("text, line, message", [
    ("network", 4, "the network setting is missing"),
    ("network latncy 1ms", 4, "did you mean 'latency'?"),
    ("network latency 2ms..1ms", 4, "ends before it begins"),
    ("network buffers 0", 4, "not a whole number from 1"),
    ("network buffers 1\nnetwork buffers 2", 5, "already given on line 4"),
    ("network faults split none", 4, "has to stand alone"),
    ("network rate split 5", 4, "not a rate"),
    ("at 1s partition now", 4, "unexpected 'now'"),
    ("peer a", 4, "with a `connect` or a `listen`"),
    ("peer a 20000 copies\n  connect", 4, "from 1 to 16384"),
    ("peer a\n  connect\npeer a\n  connect", 6, "already given on line 4"),
    (peer('send "a"'), 5, "has to come after a `connect`"),
    (peer("connect nowhere"), 5, "not a port or an address"),
    (peer("connect", "connect"), 6, "one connection at a time"),
    (peer("connect", "send a"), 6, "in double quotes"),
    (peer("connect", 'send "a'), 6, "never closed"),
    (peer("connect", 'send "\\q"'), 6, "unknown escape"),
    (peer("connect", 'send ""'), 6, "empty"),
    (peer("connect", 'send "ab" 1000000000 times'), 6, "at most 1 GiB"),
    (peer("connect", "half-close", 'send "a"'), 7, "already half-closed"),
    (peer("connect", "stall", "close"), 7, "nothing can follow"),
    (peer("after client", "connect"), 5, "no peer 'client' above"),
    ("pin\n  let main receive only", 5, "number of bytes is missing"),
])
def test_a_bad_line_is_named(run, text, line, message):
    call = run(ECHO + text)
    assert call.status == 2 and f"it.scn:{line}: " in call.errors and message in call.errors
