"""TCP on real firmware, in the manner of test_uefi.py: one boot with two cards. The guest is firmware/network.c.

Every program listens on the same port, so each also shows that the one before it gave that up. The cards
begin with no addresses, and DHCP gives them no gateway.
"""
import socket
import struct
import subprocess
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import pytest
import qemu
from qemu import CONTROL_C, Card, Command
from test_uefi import ABORTED, ARCHITECTURE, BUILT, HAS_MP_SERVICES, left, observed, seen
from tool import ROOT

PORT = 7000
MEBIBYTE = 1 << 20
CROWD = 12
ROUND_TRIPS = 50
TCP4_SERVICE_BINDING = uuid.UUID("00720665-67eb-4a99-baf7-d3c33a1c7cc9").bytes_le

open_peers = []  # those that one reply leaves for the next


def pattern(size, start=0):
    return (bytes(range(251)) * (size // 251 + 2))[start:start + size]


def read_to_end(peer):
    """QEMU passes the guest's reset on as a plain close, unless it has input of ours left."""
    heard = bytearray()
    with suppress(ConnectionResetError):
        while data := peer.recv(65536):
            heard += data
    return bytes(heard)


def hear(peer, expected):
    with peer.makefile("rb") as stream:
        assert stream.read(len(expected)) == expected


def only_read(machine, card=0):
    with machine.connect(PORT, card) as peer:
        return read_to_end(peer)


def read_from_second_card(machine):
    return only_read(machine, 1)


def read_once_let_in(machine):
    for _ in range(100):
        if answer := only_read(machine):
            return answer
        time.sleep(0.05)


def stay(machine):
    """With small segments and a small window, the host's buffers fill up long before they hold megabytes."""
    peer = socket.socket()
    open_peers.append(peer)
    peer.settimeout(qemu.TIMEOUT_SECONDS)
    peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 1400)
    peer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 32768)
    peer.connect(("127.0.0.1", machine.host_port(PORT)))


def send_bulk(machine):
    stay(machine)
    open_peers[-1].sendall(pattern(2 * MEBIBYTE))
    open_peers[-1].shutdown(socket.SHUT_WR)


def read_bulk(machine):
    with open_peers.pop() as peer:
        return read_to_end(peer)


def read_late(machine):
    time.sleep(0.3)
    return read_bulk(machine)


def send_while_reading(machine):
    with machine.connect(PORT) as peer, ThreadPoolExecutor(1) as pool:
        heard = pool.submit(read_to_end, peer)
        peer.sendall(pattern(MEBIBYTE))
        peer.shutdown(socket.SHUT_WR)
        return heard.result()


def come_in_a_crowd(machine):
    def exchange(number, peer):
        peer.sendall(pattern(20000, number))
        peer.shutdown(socket.SHUT_WR)
        return read_to_end(peer)
    with ExitStack() as stack, ThreadPoolExecutor(CROWD) as pool:
        peers = []
        for _ in range(CROWD):
            peers.append(stack.enter_context(machine.connect(PORT)))
            peers[-1].sendall(b"?")
            hear(peers[-1], b"?")
        return list(pool.map(exchange, range(CROWD), peers))


def answer_next(machine):
    with machine.connect(PORT) as peer:
        hear(peer, b"next")
        peer.sendall(b"all of it")


def reset(machine):
    with machine.connect(PORT) as peer:
        hear(peer, b"next")
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))


def talk(before, after=b""):
    def reply(machine):
        with machine.connect(PORT) as peer:
            peer.sendall(before)
            heard = read_to_end(peer)
            if after:
                peer.sendall(after)
            return heard
    return reply


def wait_in_the_queue(machine):
    with machine.connect(PORT) as first:
        hear(first, b"next")
        with machine.connect(PORT) as second:
            time.sleep(0.2)
            first.shutdown(socket.SHUT_WR)
            return read_to_end(second)


def break_in_read(machine):
    with machine.connect(PORT) as peer:
        hear(peer, b"next")
        machine.send(CONTROL_C)
        return read_to_end(peer)


def chat(machine):
    with machine.connect(PORT) as peer:
        for _ in range(ROUND_TRIPS):
            hear(peer, b"next")
            time.sleep(0.002)
            peer.sendall(b"?")
        return read_to_end(peer)


def echo_and_end(machine):
    with machine.connect(PORT) as peer:
        peer.sendall(b"in several pieces")
        hear(peer, b"in several pieces")


def case(name, *replies, image="network.efi"):
    return Command(f"observer.efi once {image} {name}", [("ready\n", reply) for reply in replies])


COMMANDS = {
    "dhcp": case("dhcp", only_read, read_from_second_card),
    "addresses": case("addresses", lambda machine: [only_read(machine), read_from_second_card(machine)]),
    "leeway": case("-", echo_and_end, image="tcp_leeway.efi"),
    "static": Command(qemu.set_address(0)),
    "bulk": case("bulk", send_bulk, read_bulk),
    "duplex": case("duplex", send_while_reading),
    "crowd": case("crowd", come_in_a_crowd),
    "give up": case("give-up", answer_next),
    "reset": case("reset", reset),
    "half-close": case("half-close", talk(b"?early")),
    "late answer": case("half-close", talk(b"?", b"late")),
    "unread": case("unread", talk(b"?unread")),
    "queued": case("queued", wait_in_the_queue),
    "again": case("again", only_read, read_once_let_in),
    "break in accept": case("accept", CONTROL_C),
    "break in read": case("read", break_in_read),
    "exit": case("stalled", stay, read_late),
    "minimal": case("tcp", only_read, image="minimal.efi"),
    "stalled": case("stalled", stay),
    "chat": case("chat", chat),
}


@contextmanager
def serving(data):
    """A server on loopback that sends that to its first client."""
    def serve():
        with suppress(OSError), server.accept()[0] as client:
            client.sendall(data)
    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield server
        finally:
            server.shutdown(socket.SHUT_RDWR)
            thread.join()


@pytest.fixture(scope="module")
def results():
    files = {name: BUILT / "tests" / name for name in ["network.efi", "tcp_leeway.efi", "minimal.efi", "observer.efi"]}
    files.update(qemu.script([command.line for command in COMMANDS.values()], shell=True))
    with serving(pattern(200000)) as first, serving(pattern(300)) as second, qemu.power_on(
            ARCHITECTURE, qemu.launcher(ARCHITECTURE), files,
            cards=[Card([PORT], [first]), Card([PORT], [second])]) as machine:
        followed = {name: machine.follow(command) for name, command in COMMANDS.items()}
    while open_peers:
        open_peers.pop().close()
    return followed


def said(result):
    """What the program printed, without the observer's line or the calls for the peer."""
    output, status = seen(result)
    assert status == 0, output
    return [line for line in output.splitlines()[:-1] if line != "ready"]


def test_a_listener_and_connections_wait_for_dhcp_and_use_both_cards(results):
    assert said(results["dhcp"]) == [
        "10.0.2.100:7000: ok", "read 200000, wrong 0: closed", "10.0.3.100:7000: ok", "read 300, wrong 0: closed",
        "10.0.2.15:7000", "10.0.3.15:7000"]
    assert results["dhcp"].answers == [b"", b""]


def test_the_shell_takes_the_drivers_static_address(results):
    assert seen(results["static"]) == ("", 0)


def test_each_bad_address_has_its_status(results):
    assert said(results["addresses"]) == [
        *["127.0.0.1:7000: unsupported"] * 2, *["[::1]:7000: unsupported"] * 2, *["[::]:7000: unsupported"] * 2,
        "10.0.2.16:7000: not found", "10.0.2.15:7000: unsupported", "10.0.2.100:7999: refused",
        "10.0.9.100:7000: unreachable", "has a port: 1", "the same: busy", "0.0.0.0:7000: busy", "10.0.2.15:7000: ok"]


def test_drivers_that_follow_the_specification_where_edk_ii_does_not(results):
    assert said(results["leeway"]) == ["connect: unreachable", "attempts: 0", "echo: closed", "queues were full: 1"]


def test_a_listener_on_one_card_is_not_on_the_other(results):
    assert results["addresses"].answers == [[b"", b"here"]]


def test_every_byte_arrives_in_both_directions_against_back_pressure(results):
    heard = results["bulk"].answers[1]
    assert said(results["bulk"]) == [
        f"read {2 * MEBIBYTE}, wrong 0: closed", "to a peer that does not read: timed out", f"wrote {len(heard)}"]
    assert heard == pattern(len(heard))


def test_a_write_goes_on_while_unread_input_has_shut_the_window(results):
    assert said(results["duplex"]) == ["write: ok", f"read {MEBIBYTE}, wrong 0: closed"]
    assert results["duplex"].answers == [pattern(MEBIBYTE)]


def test_fibers_on_two_cores_serve_connections_at_once(results):
    assert said(results["crowd"]) == ["run: ok", f"workers: {2 if HAS_MP_SERVICES else 1}"]
    assert results["crowd"].answers == [[pattern(20000, number) for number in range(CROWD)]]


def test_a_wait_that_is_given_up_loses_nothing_and_keeps_no_buffer(results):
    assert said(results["give up"]) == [
        "accept: timed out", "accept: cancelled", "read: timed out", "read: cancelled", "[all of it] closed",
        "untouched"]


def test_a_reset_fails_reads_and_writes_and_leaves_the_addresses(results):
    assert said(results["reset"]) == ["[] reset", "write: reset", "10.0.2.15:7000 from 10.0.2.2:1"]


def test_a_half_close_can_still_read_what_comes_before_its_fin(results):
    assert (said(results["half-close"]), results["half-close"].answers) == (["[early] closed"], [b"last"])


def test_what_comes_after_the_fin_is_not_lost_in_silence(results):
    assert (said(results["late answer"]), results["late answer"].answers) == (["[] reset"], [b"last"])


@pytest.mark.parametrize("name", ["unread", "queued"])
def test_a_peer_that_was_never_heard_out_is_not_left_waiting(results, name):
    assert results[name].answers == [b""]


def test_a_port_can_be_listened_on_while_its_last_connection_closes(results):
    assert (said(results["again"]), results["again"].answers) == ([], [b"one.", b"two."])


@pytest.mark.parametrize("name, answers", [("break in accept", []), ("break in read", [b""])])
def test_a_break_ends_the_program_and_closes_in_order(results, name, answers):
    assert (results[name].output.splitlines()[:-1], results[name].answers) == (["ready"], answers)
    assert left(results[name])["status"] == ABORTED


def test_what_was_written_arrives_though_the_program_exits_next(results):
    assert results["exit"].answers[1] == pattern(observed(results["exit"])["written"])
    assert results["minimal"].answers == [bytes(100000)]


def test_a_peer_that_never_reads_cannot_hold_up_the_exit_for_ever(results):
    assert results["stalled"].output.startswith("ready\nwrite: timed out\n")


def test_the_boot_core_polls_while_there_is_traffic_and_then_sleeps(results):
    counts = observed(results["chat"])
    assert counts["sleepless"] >= ROUND_TRIPS // 5 and counts["sleeps_at_rest"] > 0


@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "static"])
def test_nothing_is_left_with_the_firmware(results, name):
    assert [left(results[name])[kind] for kind in ("events", "tcp_children")] == [0, 0]


def test_the_driver_forwards_a_port_by_hand():
    command = [ROOT / "scripts/qemu.py", "--timeout", str(qemu.TIMEOUT_SECONDS), "--port", str(PORT),
               BUILT / "echo_server.efi", f"10.0.2.15:{PORT}", "1"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          text=True) as driver:
        port = int(driver.stdout.readline().removeprefix(f"qemu.py: port {PORT} is at 127.0.0.1:"))
        assert driver.stdout.readline() == f"listening on 10.0.2.15:{PORT}\n"
        with socket.create_connection(("127.0.0.1", port), qemu.TIMEOUT_SECONDS) as peer:
            peer.sendall(b"hello")
            hear(peer, b"hello")
        assert (driver.stdout.read(), driver.wait()) == ("connections served: 1\n", 0)


def test_a_program_with_no_tcp_links_none():
    assert TCP4_SERVICE_BINDING in (BUILT / "tests/network.efi").read_bytes()
    for name in "hello", "fibers", "machines", "tasks":
        assert TCP4_SERVICE_BINDING not in (BUILT / f"{name}.efi").read_bytes()
