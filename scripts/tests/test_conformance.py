"""Each example gives the same output, warnings, status and traffic on Linux, on firmware and in the simulator."""
import os
import re
import signal
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import pytest
import qemu
from tool import ROOT

ARCHITECTURE = os.environ.get("UEFI_ARCHITECTURE", "x86_64")
EXAMPLES = ROOT / "runtime/examples"
ABORTED = 0x15
ADDRESS = "ADDRESS"
LISTENING = "listening on "


@dataclass(frozen=True)
class Run:
    """The keys or the break come once the program has said "ready".

    A `client` or a `server` is the peer at ADDRESS, in the steps of a scenario's peer.
    """
    name: str
    arguments: tuple[str, ...] = ()
    status: int = 0
    keys: str = ""
    has_break: bool = False
    is_aborted: bool = False
    client: tuple[tuple[str, str], ...] = ()
    server: tuple[tuple[str, str], ...] = ()

    def arguments_for(self, address):
        return [address if word == ADDRESS else word for word in self.arguments]

    def __str__(self):
        return " ".join([self.name, *self.arguments, *(["break"] if self.has_break else [])])


HALF_CLOSE, END = ("half-close", ""), ("expect end", "")
LONG_LINE = "".join(f"{number} " for number in range(1500)) + "\n"

RUNS = [
    Run("busy", status=1, has_break=True, is_aborted=True),
    Run("busy", ("handler",), status=2, has_break=True),
    Run("cleanup"),
    Run("cleanup", ("exit",), status=3),
    Run("cleanup", ("handler",), status=4),
    Run("echo_client", (ADDRESS, "ping"), server=(("expect", "ping"), ("send", "pong"), END)),
    Run("echo_server", (ADDRESS, "1"),
        client=(("send", "hi\n"), ("expect", "hi\n"), ("send", LONG_LINE), ("expect", LONG_LINE), HALF_CLOSE, END)),
    Run("fibers"),
    Run("files", ("scratch.bin",)),
    Run("hello"),
    Run("hello", ("one", "two words", "naïve€"), status=3),
    Run("http_server", (ADDRESS, "--requests", "2"), client=(
        ("send", "POST /echo HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\n\r\nx"),
        ("expect", "HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nTransfer-Encoding: chunked\r\n\r\n"
                   "1\r\nx\r\n0\r\n\r\n"),
        ("send", "GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n"),
        ("expect", "HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nContent-Length: 14\r\nConnection: close\r\n\r\n"
                   "Hello, world!\n"), END)),
    Run("keys", keys="c Z\nq"),
    Run("keys", status=1, has_break=True, is_aborted=True),
    Run("lookup"),
    Run("machines"),
    Run("minimal"),
    Run("offload"),
    Run("pipeline"),
    Run("sources"),
    Run("tasks"),
    Run("waits"),
]
ON_FIRMWARE = [run for run in RUNS if "<pthread.h>" not in (EXAMPLES / f"{run.name}.c").read_text()]


def without_folders(warnings):
    return re.sub(r"\S*/(?=\w+\.c:)", "", warnings)


def play(steps, peer):
    """Returns the steps as they went, which is as they are written if all is well."""
    def take(verb, text):
        if verb == "send":
            peer.sendall(text.encode())
        elif verb == "half-close":
            peer.shutdown(socket.SHUT_WR)
        else:
            text = stream.read(len(text.encode()) or None).decode(errors="replace")
        return verb, text
    peer.settimeout(qemu.TIMEOUT_SECONDS)
    with peer, peer.makefile("rb") as stream:
        return tuple(take(*step) for step in steps)


@contextmanager
def serving(steps):
    """Gives a socket that listens on loopback, and the future of playing those steps to its first client."""
    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor(1) as pool:
        try:
            yield server, pool.submit(lambda: play(steps, server.accept()[0]))
        finally:
            server.shutdown(socket.SHUT_RDWR)


def without_address(output):
    return re.sub(f"(?<={LISTENING}).*", ADDRESS, output)


def run_on_linux(run, folder):
    """Returns the output, the warnings, the status and the peer's steps."""
    if not run.server:
        return run_program(run, folder, "127.0.0.1:0")
    with serving(run.server) as (server, played):
        *outcome, _ = run_program(run, folder, f"127.0.0.1:{server.getsockname()[1]}")
    return *outcome, played.result()


def run_program(run, folder, address):
    program = folder / run.name
    if not program.exists():
        subprocess.run(["gcc", "-std=c11", "-pthread", "-I", ROOT / "build/include", EXAMPLES / f"{run.name}.c",
                        ROOT / "build/lib/libunweave.a", "-o", program], check=True)
    with subprocess.Popen([program, *run.arguments_for(address)], cwd=folder, encoding="utf-8",
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        deadline = threading.Timer(60, child.kill)
        deadline.start()
        output, played = "", ()
        for line in child.stdout:
            output += line
            if line == "ready\n" and run.has_break:
                child.send_signal(signal.SIGINT)
            elif line == "ready\n":
                os.write(child.stdin.fileno(), run.keys.encode())
            elif line.startswith(LISTENING):
                played = play(run.client, socket.create_connection(("127.0.0.1", int(line.split(":")[1]))))
        outcome = without_address(output), without_folders(child.stderr.read()), child.wait(), played
        deadline.cancel()
    return outcome


def command_for(run):
    """Firmware has no loopback, so a server listens on the guest's card."""
    address = "10.0.2.100:7000" if run.server else "0.0.0.0:7000"
    line = " ".join([f"{run.name}.efi", *map(qemu.quote, run.arguments_for(address))])
    if run.client:
        return qemu.Command(line, [(LISTENING, lambda machine: play(run.client, machine.connect(7000)))])
    reply = qemu.CONTROL_C if run.has_break else run.keys.replace("\n", "\r").encode()
    return qemu.Command(line, [("ready\n", reply)] if reply else [])


def scenario_for(run, platform, output, errors, status):
    def quoted(text):
        return '"' + text.replace("\n", "\\n").replace("\r", "\\r") + '"'

    def block(text):
        return [f"  {line}" for line in text.splitlines()]

    def peer(first, steps):
        return ["peer other", f"  {first}", *(f"  {verb} {text and quoted(text)}" for verb, text in steps)]
    address = "192.0.2.7:7000" if run.server else "0.0.0.0:7000"
    return "\n".join([
        f"program {EXAMPLES / run.name}.c", f"platform {platform}", "seeds 20",
        *(["args " + " ".join(map(quoted, run.arguments_for(address)))] if run.arguments else []),
        *(["at 200ms break"] if run.has_break else []),
        *([f"at 200ms keys {quoted(run.keys)}"] if run.keys else []),
        *(peer("connect", run.client) if run.client else []),
        *(peer(f"listen {address}", run.server) if run.server else []),
        f"expect exit {status}", "expect output", *block(output.replace(ADDRESS, address)),
        "expect errors", *block(errors), ""])


@pytest.fixture(scope="module")
def linux(tmp_path_factory):
    folder = tmp_path_factory.mktemp("linux")
    return {run: run_on_linux(run, folder) for run in RUNS}


@pytest.fixture(scope="module")
def firmware():
    files = {f"{run.name}.efi": ROOT / f"build/uefi/{ARCHITECTURE}/{run.name}.efi" for run in ON_FIRMWARE}
    [client] = [run for run in ON_FIRMWARE if run.server]
    with serving(client.server) as (server, played):
        results = qemu.run(ARCHITECTURE, [command_for(run) for run in ON_FIRMWARE], files,
                           cards=[qemu.Card([7000], [server])])
    return {run: (without_address(result.output), without_folders(result.errors), result.status,
                  played.result() if run.server else (*result.answers, ())[0])
            for run, result in zip(ON_FIRMWARE, results)}


def test_every_example_is_listed():
    only_on_linux = {"https_server", "tls_client"}  # test_tls.py runs these
    assert {run.name for run in RUNS} | only_on_linux == {path.stem for path in EXAMPLES.glob("*.c")}


@pytest.mark.parametrize("run", RUNS, ids=str)
def test_linux_runs_it_to_its_end(linux, run):
    output, _, status, played = linux[run]
    assert output and status == run.status and played == (run.client or run.server)


@pytest.mark.parametrize("run", ON_FIRMWARE, ids=str)
def test_firmware_agrees_with_linux(linux, firmware, run):
    output, errors, status, played = linux[run]
    assert firmware[run] == (output, errors, ABORTED if run.is_aborted else status, played)


@pytest.mark.parametrize("run, platform", [*((run, "linux") for run in RUNS),
                                           *((run, "firmware") for run in ON_FIRMWARE)], ids=str)
def test_the_simulator_agrees_with_linux(linux, unweave, write, run, platform):
    unweave("run", write("example.scn", scenario_for(run, platform, *linux[run][:3]))).passed()
