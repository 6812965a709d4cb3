"""Each example gives the same output, warnings and status on Linux, on firmware and in the simulator."""
import os
import re
import signal
import subprocess
import threading
from dataclasses import dataclass

import pytest
import qemu
from tool import ROOT

ARCHITECTURE = os.environ.get("UEFI_ARCHITECTURE", "x86_64")
EXAMPLES = ROOT / "runtime/examples"
ABORTED = 0x15


@dataclass(frozen=True)
class Run:
    """The keys or the break come once the program has said "ready"."""
    name: str
    arguments: tuple[str, ...] = ()
    status: int = 0
    keys: str = ""
    has_break: bool = False
    is_aborted: bool = False

    def __str__(self):
        return " ".join([self.name, *self.arguments, *(["break"] if self.has_break else [])])


RUNS = [
    Run("busy", status=1, has_break=True, is_aborted=True),
    Run("busy", ("handler",), status=2, has_break=True),
    Run("cleanup"),
    Run("cleanup", ("exit",), status=3),
    Run("cleanup", ("handler",), status=4),
    Run("fibers"),
    Run("files", ("scratch.bin",)),
    Run("hello"),
    Run("hello", ("one", "two words", "naïve€"), status=3),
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


def run_on_linux(run, folder):
    program = folder / run.name
    if not program.exists():
        subprocess.run(["gcc", "-std=c11", "-pthread", "-I", ROOT / "build/include", EXAMPLES / f"{run.name}.c",
                        ROOT / "build/lib/libunweave.a", "-o", program], check=True)
    with subprocess.Popen([program, *run.arguments], cwd=folder, encoding="utf-8", stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as child:
        deadline = threading.Timer(60, child.kill)
        deadline.start()
        output = ""
        for line in child.stdout:
            output += line
            if line == "ready\n" and run.has_break:
                child.send_signal(signal.SIGINT)
            elif line == "ready\n":
                os.write(child.stdin.fileno(), run.keys.encode())
        outcome = output, without_folders(child.stderr.read()), child.wait()
        deadline.cancel()
    return outcome


def command_for(run):
    line = " ".join([f"{run.name}.efi", *map(qemu.quote, run.arguments)])
    reply = qemu.CONTROL_C if run.has_break else run.keys.replace("\n", "\r").encode()
    return qemu.Command(line, [("ready\n", reply)] if reply else [])


def scenario_for(run, platform, output, errors, status):
    def quoted(text):
        return '"' + text.replace("\n", "\\n") + '"'

    def block(text):
        return [f"  {line}" for line in text.splitlines()]
    return "\n".join([
        f"program {EXAMPLES / run.name}.c", f"platform {platform}", "seeds 20",
        *(["args " + " ".join(map(quoted, run.arguments))] if run.arguments else []),
        *(["at 200ms break"] if run.has_break else []),
        *([f"at 200ms keys {quoted(run.keys)}"] if run.keys else []),
        f"expect exit {status}", "expect output", *block(output), "expect errors", *block(errors), ""])


@pytest.fixture(scope="module")
def linux(tmp_path_factory):
    folder = tmp_path_factory.mktemp("linux")
    return {run: run_on_linux(run, folder) for run in RUNS}


@pytest.fixture(scope="module")
def firmware():
    files = {f"{run.name}.efi": ROOT / f"build/uefi/{ARCHITECTURE}/{run.name}.efi" for run in ON_FIRMWARE}
    return dict(zip(ON_FIRMWARE, qemu.run(ARCHITECTURE, [command_for(run) for run in ON_FIRMWARE], files)))


def test_every_example_is_listed():
    assert {run.name for run in RUNS} == {path.stem for path in EXAMPLES.glob("*.c")}


@pytest.mark.parametrize("run", RUNS, ids=str)
def test_linux_runs_it_to_its_end(linux, run):
    output, _, status = linux[run]
    assert output and status == run.status


@pytest.mark.parametrize("run", ON_FIRMWARE, ids=str)
def test_firmware_agrees_with_linux(linux, firmware, run):
    output, errors, status = linux[run]
    result = firmware[run]
    assert (result.output, without_folders(result.errors), result.status) == (
        output, errors, ABORTED if run.is_aborted else status)


@pytest.mark.parametrize("run, platform", [*((run, "linux") for run in RUNS),
                                           *((run, "firmware") for run in ON_FIRMWARE)], ids=str)
def test_the_simulator_agrees_with_linux(linux, unweave, write, run, platform):
    unweave("run", write("example.scn", scenario_for(run, platform, *linux[run]))).passed()
