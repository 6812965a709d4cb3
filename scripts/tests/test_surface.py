"""The public headers keep their promise, and each library keeps the headers'."""
import subprocess

import pytest
import surface
from tool import ROOT

BUILD = ROOT / "build"


@pytest.fixture(scope="module")
def current():
    return surface.current()


def test_nothing_that_was_public_has_gone_or_changed(current):
    assert not surface.saved() - current


def test_nothing_becomes_public_by_accident(current):
    assert not current - surface.saved(), "end its name in _, or add what scripts/tests/surface.py prints to the list"


@pytest.mark.parametrize("library", ["lib", "lib/unweave", "uefi/x86_64", "uefi/aarch64"])
def test_each_platform_has_every_function(current, library):
    defined = subprocess.run(["llvm-nm", "-g", "--defined-only", "-j", BUILD / library / "libunweave.a"],
                             capture_output=True, text=True, check=True).stdout.split()
    declared = {line.split()[1].rstrip(":") for line in current if line.startswith("function ")}
    assert "uw_yield" in declared and not declared - set(defined)


@pytest.mark.parametrize("compiler", [["gcc", "-std=c11", "-pedantic"], ["gcc", "-std=gnu2x"],
                                      ["clang", "-std=c17", "-pedantic"]], ids=" ".join)
def test_each_header_stands_alone_in_a_strict_build(compiler, write):
    sources = [write(f"{header.stem}.c", f"#include <unweave/{header.name}>\n" * 2 + "typedef int not_empty;\n")
               for header in surface.HEADERS]
    subprocess.run([*compiler, "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Wundef", "-Wstrict-prototypes",
                    "-Wcast-qual", "-Werror", "-fsyntax-only", "-I", surface.INCLUDE, *sources], check=True)
