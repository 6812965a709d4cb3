"""TCP on real Linux, through the programs in tcp/."""
import collections
import re
import signal
import socket
import time

import pytest
from loopback import FACES, finished, has_ipv6, outcome, port_of, started
from native import RUNTIME
from test_linux import HANG_SECONDS, build, passing  # noqa: F401

CASES = [case for _, case in passing("../tcp/connections")]
COUNTING = "-Wl,--wrap=uw_platform_accept"


@pytest.mark.parametrize("case, sanitizer", [*((case, "address") for case in CASES),
                                             *((case, "thread") for case in CASES if case.startswith("threads"))])
def test_passes(case, sanitizer, build):  # noqa: F811
    assert finished(build("../tcp/connections", sanitizer), case) == (0, "", "")


@pytest.mark.skipif(not has_ipv6(), reason="loopback has no IPv6 address here")
def test_ipv6(build):  # noqa: F811
    assert finished(build("../tcp/connections", "address"), "over_ipv6") == (0, "", "")


def test_a_socket_that_the_kernel_connects_to_itself_is_refused(build):  # noqa: F811
    assert finished(build("../tcp/self_connect", None, "-Wl,--wrap=socket"), "is_refused") == (0, "", "")


def test_a_peer_that_stopped_answering_stays_unreachable(build):  # noqa: F811
    assert finished(build("../tcp/timeouts", None, "-Wl,--wrap=syscall"), "last_as_unreachable") == (0, "", "")


@pytest.mark.parametrize("face", FACES)
def test_an_accept_waits_out_a_lack_of_descriptors(face, build):  # noqa: F811
    assert finished(build("../tcp/accepts", None, COUNTING), "out_of_descriptors", FACE=face) == (
        0, "", "unweave: a listener has run out of descriptors or memory, and accepts again when there are some\n")


@pytest.mark.parametrize("case, status", [("broken", 1), ("broken_on_a_fiber", 1), ("handled", 0),
                                          ("handled_on_a_fiber", 0)])
def test_a_break_during_an_accept(case, status, build):  # noqa: F811
    with started(build("../tcp/accepts", "address", COUNTING), case) as child:
        assert child.stdout.readline() == "ready\n"
        child.send_signal(signal.SIGINT)
        assert outcome(child) == (status, "closed\n", "")


def test_an_echo_on_a_fiber_costs_one_receive_and_one_send(build, tmp_path):  # noqa: F811
    messages, for_start_and_end = 300, 10
    with started("strace", "-f", "-o", tmp_path / "calls", build(RUNTIME / "examples/echo_server"), "0", "1") as server:
        with socket.create_connection(("127.0.0.1", port_of(server)), HANG_SECONDS) as client:
            for _ in range(messages):
                time.sleep(0.003)  # or strace can slow the server so much that it never has to wait
                client.sendall(b"ping")
                assert client.recv(4, socket.MSG_WAITALL) == b"ping"
        assert outcome(server) == (0, "connections served: 1\n", "")
    calls = collections.Counter(re.findall(r"^\d+ +(\w+)\(", (tmp_path / "calls").read_text(), re.MULTILINE))
    assert calls["sendto"] == messages and messages < calls["recvfrom"] <= messages + for_start_and_end
    assert 0 < calls["epoll_ctl"] <= for_start_and_end


def test_ten_thousand_connections_echo_and_leak_nothing(build):  # noqa: F811
    program, seconds = build("../tcp/crowd", "address"), 10 * HANG_SECONDS
    passed = (0, f"{10000 * sum(8 + i % 88 for i in range(100))} bytes\n", "")
    with started(program, "server", seconds=seconds) as server:
        assert finished(program, "client", seconds=seconds, ADDRESS=port_of(server)) == passed
        assert outcome(server) == passed
