#!/usr/bin/env python3
"""Runs UEFI programs under QEMU, with a serial line for a console. Any network is cut off from the host's.

By hand, what you type goes to the program, Ctrl-C too, and Ctrl-] stops QEMU.
"""
import argparse
import codecs
import os
import re
import select
import shlex
import socket
import subprocess
import sys
import tempfile
import termios
import time
import tty
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tool import ROOT

CONTROL_C = b"\x03"
CONTROL_BRACKET = b"\x1d"
TIMEOUT_SECONDS = 120.0  # for each thing that is waited for

# The launcher, scripts/tests/firmware/launcher.c, frames the error stream and marks commands in the same way.
BEGIN = r"@@begin\r\n"
END = r"@@end (0x[0-9A-F]+)\r\n"
ERRORS = re.compile("\x0e([^\x0f]*)\x0f")
ESCAPE_SEQUENCE = re.compile(r"\x1b\[[0-9;=?]*[A-Za-z]")
UNFINISHED_SEQUENCE = re.compile(r"\x1b(\[[0-9;=?]*)?\Z")
EXCEPTION = re.compile(r"X64 Exception Type.*\n|Synchronous Exception at.*\n")

Files = Mapping[str, Path | bytes]


@dataclass(frozen=True)
class Board:
    options: str
    boot_file: str


BOARDS = {
    "x86_64": Board("-M q35 -vga none -bios /usr/share/ovmf/OVMF.fd", "EFI/BOOT/BOOTX64.EFI"),
    "aarch64": Board("-M virt -cpu cortex-a57 -bios /usr/share/qemu-efi-aarch64/QEMU_EFI.fd", "EFI/BOOT/BOOTAA64.EFI"),
}


@dataclass(frozen=True)
class Card:
    """A network card. The first is 10.0.2.15, the next 10.0.3.15, and only what is listed here gets through.

    Each of the guest's `ports` is given a free one on the host's 127.0.0.1. Each of `servers` listens there, and the
    guest finds them at 10.0.2.100, or 10.0.3.100, from port 7000 up.
    """
    ports: Sequence[int] = ()
    servers: Sequence[socket.socket] = ()


@dataclass(frozen=True)
class Command:
    """A command line. Each reply is sent, or called, in turn, once its text has appeared."""
    line: str
    replies: Sequence[tuple[str, bytes | str | Callable[["Machine"], object]]] = ()


@dataclass(frozen=True)
class Result:
    """`status` is the shell's %lasterror%, which drops the error bit, or with no shell the whole EFI_STATUS."""
    raw: str
    status: int
    answers: Sequence[object] = ()  # from the replies that were called

    @property
    def output(self) -> str:
        return ERRORS.sub("", self.raw).replace("\r\n", "\n")

    @property
    def errors(self) -> str:
        return "".join(ERRORS.findall(self.raw)).replace("\r\n", "\n")


class Stopped(RuntimeError):
    """The machine did not get to what was expected of it."""

    def __init__(self, reason: str, transcript: str) -> None:
        super().__init__(f"{reason}, after:\n{transcript[-2000:]}")
        self.reason = reason
        self.transcript = transcript


class Machine:
    """The serial line of a running QEMU."""

    def __init__(self, process: "subprocess.Popen[bytes]", monitor: Path, timeout_seconds: float) -> None:
        assert process.stdin and process.stdout
        self.sender, self.receiver = process.stdin.fileno(), process.stdout.fileno()
        self.monitor = monitor
        self.timeout_seconds = timeout_seconds
        self.deadline = time.monotonic() + timeout_seconds
        self.decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self.unfinished = ""
        self.transcript = ""
        self.position = 0

    def send(self, data: bytes | str) -> None:
        """Bytes go over the serial line. A string, such as "ctrl-c", is pressed on x86_64's keyboard."""
        if isinstance(data, bytes):
            os.write(self.sender, data)
        else:
            self.tell_monitor(f"sendkey {data}")

    def tell_monitor(self, line: str) -> None:
        with self.monitor.open("r+b", buffering=0) as monitor:
            monitor.write(f"{line}\n".encode())

    def host_port(self, port: int, card: int = 0) -> int:
        """Which port of 127.0.0.1 leads to that one of the guest's."""
        row = re.compile(rf"HOST_FORWARD\] +\d+ +127\.0\.0\.1 +(\d+) +{re.escape(subnet(card))}\.15 +{port} ")
        answers = self.monitor.with_suffix(".out")
        deadline = time.monotonic() + min(self.timeout_seconds, TIMEOUT_SECONDS)
        while not (match := row.search(answers.read_text())):
            if time.monotonic() > deadline:
                raise Stopped(f"port {port} is not forwarded", self.transcript)
            self.tell_monitor("info usernet")  # lost if QEMU has yet to open the pipe
            time.sleep(0.05)
        return int(match[1])

    def connect(self, port: int, card: int = 0) -> socket.socket:
        """QEMU accepts at once, whether or not the guest will."""
        return socket.create_connection(("127.0.0.1", self.host_port(port, card)), self.timeout_seconds)

    def await_input(self, *others: int) -> list[int]:
        """Return which of the serial line and `others` can be read."""
        remaining = min(self.deadline - time.monotonic(), 86400)
        ready = select.select([self.receiver, *others], [], [], remaining)[0] if remaining > 0 else []
        if not ready:
            raise Stopped("timed out", self.transcript)
        return ready

    def receive(self) -> None:
        if EXCEPTION.search(self.transcript):
            raise Stopped("processor exception", self.transcript)
        self.await_input()
        data = os.read(self.receiver, 65536)
        # QEMU exits with 0 after a reset or a triple fault, so only a marker shows that all went well.
        if not data:
            raise Stopped("reset or powered off", self.transcript)
        text = ESCAPE_SEQUENCE.sub("", self.unfinished + self.decoder.decode(data))
        finished = UNFINISHED_SEQUENCE.sub("", text)
        self.unfinished = text[len(finished):]
        self.transcript += finished

    def expect(self, pattern: str) -> re.Match[str]:
        """Wait for a match that comes after the last one."""
        self.deadline = time.monotonic() + self.timeout_seconds
        while not (match := re.compile(pattern).search(self.transcript, self.position)):
            self.receive()
        self.position = match.end()
        return match

    def follow(self, command: Command) -> Result:
        """See the next command through. One that ends early does not get its remaining replies."""
        start = self.expect(BEGIN).end()
        answers = []
        for text, reply in command.replies:
            match = self.expect(END + "|" + re.escape(text.replace("\n", "\r\n")))
            if match[1]:
                break
            if callable(reply):
                answers.append(reply(self))
            else:
                self.send(reply)
        else:
            match = self.expect(END)
        return Result(self.transcript[start:match.start()], int(match[1], 16), answers)


def subnet(card: int) -> str:
    return f"10.0.{2 + card}"


def card_options(number: int, card: Card) -> list[str]:
    network = subnet(number)
    settings = [f"user,id=card{number},restrict=on,ipv6=off,net={network}.0/24"]
    settings += [f"hostfwd=tcp:127.0.0.1:0-{network}.15:{port}" for port in card.ports]
    for port, server in enumerate(card.servers, 7000):
        relay = shlex.join([sys.executable, "-S", str(ROOT / "scripts/relay.py"), str(server.getsockname()[1])])
        settings.append(f"guestfwd=tcp:{network}.100:{port}-cmd:{relay.replace(',', ',,')}")
    # The firmware starts drivers only for what is in the boot order.
    return ["-netdev", ",".join(settings),
            "-device", f"virtio-net-pci,netdev=card{number},romfile=,bootindex={1 + number}"]


def set_address(card: int) -> str:
    """The shell's command for that. It insists on a gateway, through which QEMU lets nothing."""
    return f"ifconfig -s eth{card} static {subnet(card)}.15 255.255.255.0 {subnet(card)}.2"


@contextmanager
def power_on(architecture: str, boot_image: Path, files: Files, timeout_seconds: float = TIMEOUT_SECONDS,
             cores: int = 2, cards: Sequence[Card] = ()) -> Iterator[Machine]:
    """Boot from a FAT volume that holds `files`. The guest may write to it, and the changes are thrown away."""
    board = BOARDS[architecture]
    with tempfile.TemporaryDirectory() as scratch:
        for name, contents in [*files.items(), (board.boot_file, boot_image)]:
            path = Path(scratch, "volume", name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(contents if isinstance(contents, bytes) else contents.read_bytes())
        monitor = Path(scratch, "monitor.in")
        os.mkfifo(monitor)
        monitor.with_suffix(".out").touch()
        options = (f"{board.options} -m 256 -smp {cores} -nic none -display none -monitor pipe:monitor -no-reboot "
                   "-drive if=none,id=volume,format=raw,snapshot=on,file=fat:volume "
                   "-device virtio-blk-pci,drive=volume,bootindex=0 "
                   "-chardev stdio,id=line,signal=off -serial chardev:line").split()
        if cards:
            options += ["-device", "virtio-rng-pci"]  # EDK II's network drivers, since 2024, need random numbers
        for number, card in enumerate(cards):
            options += card_options(number, card)
        with subprocess.Popen([f"qemu-system-{architecture}", *options], cwd=scratch, stdin=subprocess.PIPE,
                              stdout=subprocess.PIPE, env={**os.environ, "TMPDIR": scratch}) as process:
            try:
                yield Machine(process, monitor, timeout_seconds)
            finally:
                process.kill()


def launcher(architecture: str) -> Path:
    return ROOT / f"build/uefi/{architecture}/tests/launcher.efi"


def script(lines: Sequence[str], shell: bool, card_count: int = 0) -> Files:
    """Only the shell gives cards their addresses. Without it they are left to DHCP."""
    if not shell:
        return {"direct.txt": "\n".join(lines).encode("utf-16-le")}
    marked = "".join(f"{set_address(card)}\n" for card in range(card_count))
    marked += "".join(f'echo "@@begin"\n{line}\necho "@@end %lasterror%"\n' for line in lines)
    return {"startup.nsh": f"\ufeff@echo -off\nfs0:\n{marked}reset -s\n".replace("\n", "\r\n").encode("utf-16-le")}


def run(architecture: str, commands: Sequence[Command], files: Files, shell: bool = True,
        timeout_seconds: float = TIMEOUT_SECONDS, cores: int = 2, cards: Sequence[Card] = ()) -> list[Result]:
    """Run the commands in one boot. With no shell each is an image's file name, a space, and its load options.

    Raise Stopped unless every one of them ends.
    """
    volume = {**files, **script([command.line for command in commands], shell, len(cards))}
    with power_on(architecture, launcher(architecture), volume, timeout_seconds, cores, cards) as machine:
        return [machine.follow(command) for command in commands]


def quote(word: str, shell: bool = True) -> str:
    """Make `word` one argument. Load options have no way to hold a double quote."""
    escaped = re.sub(r'[\^"%#|<>]', r"^\g<0>", word) if shell else word
    return f'"{escaped}"' if not word or re.search(r"\s", word) else escaped


@contextmanager
def raw_keyboard() -> Iterator[None]:
    if not sys.stdin.isatty():
        yield
        return
    saved = termios.tcgetattr(sys.stdin)
    try:
        tty.setraw(sys.stdin)
        yield
    finally:
        termios.tcsetattr(sys.stdin, termios.TCSADRAIN, saved)


def converse(machine: Machine) -> int:
    """Join the next command to our own input and output, and return its status."""
    shown = machine.expect(BEGIN).end()
    keyboards = [sys.stdin.fileno()]
    while True:
        # What may be the start of the end marker is held back.
        held = re.compile(END + r"|(@@?|@@e[^\n]*)?\Z").search(machine.transcript, shown)
        assert held
        text = re.sub("[\x0e\x0f]", "", machine.transcript[shown:held.start()])
        print(text if sys.stdout.isatty() else text.replace("\r", ""), end="", flush=True)
        shown = held.start()
        if held[1]:
            return int(held[1], 16)
        if machine.receiver in machine.await_input(*keyboards):
            machine.receive()
        elif not (typed := os.read(keyboards[0], 64)):
            keyboards = []
        elif CONTROL_BRACKET in typed:
            raise Stopped("stopped from the keyboard", machine.transcript)
        else:
            machine.send(typed)


def architecture_of(image: bytes) -> str:
    header = int.from_bytes(image[0x3c:0x40], "little")
    architecture = {b"PE\0\0\x64\x86": "x86_64", b"PE\0\0\x64\xaa": "aarch64"}.get(image[header:header + 6])
    if not architecture:
        raise ValueError("that is not a UEFI image for x86_64 or aarch64")
    return architecture


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--direct", action="store_true", help="start it with no shell")
    parser.add_argument("--file", action="append", default=[], type=Path, help="also put this on the volume")
    parser.add_argument("--port", action="append", default=[], type=int,
                        help="add a network card, and forward a free port of 127.0.0.1 to this one")
    parser.add_argument("--timeout", type=float, default=float("inf"), metavar="SECONDS")
    parser.add_argument("image", type=Path, help="an .efi file, for x86_64 or aarch64")
    parser.add_argument("arguments", nargs=argparse.REMAINDER)
    options = parser.parse_args()
    if not all(0 < port < 65536 for port in options.port):
        parser.error("a port is from 1 to 65535")
    shell = not options.direct
    cards = [Card(options.port)] if options.port else []
    try:
        files = {path.name: path.read_bytes() for path in [options.image, *options.file]}
        architecture = architecture_of(files[options.image.name])
        subprocess.run(["make", "-s", "-C", ROOT, launcher(architecture).relative_to(ROOT)], check=True)
        line = " ".join(quote(word, shell) for word in [options.image.name, *options.arguments])
        with power_on(architecture, launcher(architecture), {**files, **script([line], shell, len(cards))},
                      options.timeout, cards=cards) as machine:
            for port in options.port:
                print(f"qemu.py: port {port} is at 127.0.0.1:{machine.host_port(port)}", file=sys.stderr)
            with raw_keyboard():
                return converse(machine) & 0xff
    except (OSError, ValueError, Stopped, subprocess.CalledProcessError) as error:
        print(f"qemu.py: {error.reason if isinstance(error, Stopped) else error}", file=sys.stderr)
        return 125


if __name__ == "__main__":
    sys.exit(main())
