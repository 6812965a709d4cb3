"""The runtime's layering, and the same programs on real Linux."""
import re
import signal
import subprocess

import pytest
from tool import ROOT

RUNTIME = ROOT / "runtime"
LAYERS = ["platform", "base", "lifecycle", "loop", "task machine fiber continuation", "io"]
FREESTANDING = {"float.h", "limits.h", "stdalign.h", "stdarg.h", "stdatomic.h", "stdbool.h", "stddef.h", "stdint.h"}
CONDITIONS = {"include/unweave/testing.h": ["ifdef __UNWEAVE__", "ifndef UW_IS_RUNTIME_"],
              "platform/trace.h": ["ifdef __UNWEAVE__"], "include/unweave/resource.h": ["ifdef NDEBUG"]}


def layer_of(folder):
    return next(number for number, names in enumerate(LAYERS) if folder in names.split())


def adapter_files():
    return sorted((RUNTIME / "io/openssl").glob("*.[ch]"))


def core_files():
    hosted = {"linux", "uefi", "tests", "examples", "bench"}
    files = [path for path in RUNTIME.rglob("*.[ch]")
             if not hosted & set(path.relative_to(RUNTIME).parts) and path not in adapter_files()]
    assert files
    return files


def test_a_folder_uses_only_those_before_it():
    for path in core_files() + adapter_files():
        own = path.relative_to(RUNTIME).parts[0]
        for name in re.findall(r'#\s*include "(.*)"', path.read_text()):
            folder = name.split("/")[0] if "/" in name else own
            assert folder == own or layer_of(folder) < layer_of(own), path


def test_the_core_is_freestanding_and_alike_everywhere():
    for path in core_files():
        for name in re.findall(r"#\s*include <(.*)>", path.read_text()):
            assert name in FREESTANDING or name.startswith("unweave/"), path
        assert '"io/openssl/' not in path.read_text()
        # Only marks and trace points tell the platforms apart, and only an origin debug from release.
        conditions = re.findall(r"^\s*#\s*((?:el)?if.*)", path.read_text(), re.MULTILINE)
        assert conditions == CONDITIONS.get(str(path.relative_to(RUNTIME)), [])
    assert not [path for path in RUNTIME.rglob("*.[ch]") if re.search(r"#\s*include .*\bsim/", path.read_text())]


@pytest.mark.parametrize("compiler", [
    ["gcc"], ["clang", "-target", "x86_64-unknown-windows", "-nostdlibinc"],
    ["clang", "-target", "aarch64-unknown-windows", "-nostdlibinc"]], ids=["gcc", "uefi-x86_64", "uefi-aarch64"])
def test_the_core_compiles_for(compiler, tmp_path):
    subprocess.run([*compiler, "-std=c11", "-ffreestanding", "-O2", "-Wall", "-Wextra", "-Werror", "-iquote", RUNTIME,
                    "-I", RUNTIME / "include", "-c", *(path for path in core_files() if path.suffix == ".c")],
                   cwd=tmp_path, check=True)


def test_marks_compile_to_nothing_in_a_real_build(write):
    def assembly(body):
        path = write("marks.c", f"#include <unweave/testing.h>\nint work(int value) {{ {body} return value; }}")
        return subprocess.run(["gcc", "-std=c11", "-pedantic", "-Wall", "-Werror", "-O1", "-I", RUNTIME / "include",
                               "-S", "-o", "-", path], capture_output=True, check=True).stdout
    assert assembly('UW_PROBE("here"); if (UW_FAULT("fails")) return -1;') == assembly("")


def build_for_linux(name, tmp_path):
    subprocess.run(["gcc", "-std=c11", "-pthread", "-I", ROOT / "build/include", ROOT / f"scenarios/lifecycle/{name}.c",
                    ROOT / "build/lib/libunweave.a", "-o", tmp_path / name], check=True)
    return tmp_path / name


@pytest.mark.parametrize("way, status", [("return", 6), ("uw_exit", 7), ("exit", 8), ("handler", 9)])
def test_each_way_out_on_linux(way, status, tmp_path):
    done = subprocess.run([build_for_linux("ways_out", tmp_path), way], capture_output=True, text=True, timeout=30)
    assert (done.returncode, done.stdout) == (status, "newest\nadded in cleanup\noldest\n")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_real_break_on_linux(number, tmp_path):
    child = subprocess.Popen([build_for_linux("busy_loop", tmp_path)], stdout=subprocess.PIPE, text=True)
    try:
        assert child.stdout.readline() == "tick\n"
        child.send_signal(number)
        assert child.wait(timeout=30) == 1 and child.stdout.read().replace("tick\n", "") == "cleanup 2\ncleanup 1\n"
    finally:
        child.kill()
