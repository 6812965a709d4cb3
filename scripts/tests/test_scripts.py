import os
import subprocess

import pytest
from mutants import judge
from tool import ROOT

PATCH = """Caught by: scenarios/deque/growth.scn

--- a/runtime/base/deque.c
+++ b/runtime/base/deque.c
@@ -1,2 +1,2 @@
-%s
+%s
 \n"""
FIRST_LINE = '#include "base/deque.h"'


@pytest.mark.parametrize("old, new, message", [
    (FIRST_LINE, FIRST_LINE + " // harmless", "survived"),
    ("no such line", "", "does not apply"),
    (FIRST_LINE, "nonsense", "does not compile"),
])
def test_a_mutant_that_proves_nothing_fails(write, tmp_path, old, new, message):
    with pytest.raises(RuntimeError, match=message):
        judge(write("bad.patch", PATCH % (old, new)), tmp_path / "copy")


@pytest.mark.parametrize("user, prefix", [(0, ""), (1000, "sudo ")])
def test_only_missing_packages_are_installed(write, tmp_path, user, prefix):
    tools = {"id": f"echo {user}", "sudo": 'printf "sudo "; exec "$@"', "apt-get": 'echo apt-get "$@"',
             "dpkg-query": 'case "$*" in *" lld") exit 1;; *) echo installed;; esac'}
    for name, body in tools.items():
        write(f"bin/{name}", f"#!/bin/sh\n{body}\n").chmod(0o755)
    lines = subprocess.run([ROOT / "scripts/install-packages", "product"], capture_output=True, text=True, check=True,
                           env={"PATH": f"{tmp_path}/bin:{os.environ['PATH']}"}).stdout.splitlines()
    assert lines[0] == "Installing missing Debian packages: lld"
    assert lines[-1].startswith(f"{prefix}apt-get install") and lines[-1].endswith("=0 lld")


def test_the_systems_sshd_is_kept_from_starting_before_it_is_installed(write, tmp_path):
    tools = {"id": "echo 0", "install": 'echo install "$@"', "apt-get": 'echo apt-get "$@"',
             "dpkg-query": 'case "$*" in *" openssh-server") exit 1;; *) echo installed;; esac'}
    for name, body in tools.items():
        write(f"bin/{name}", f"#!/bin/sh\n{body}\n").chmod(0o755)
    said = subprocess.run([ROOT / "scripts/install-packages", "development"], capture_output=True, text=True,
                          check=True, env={"PATH": f"{tmp_path}/bin:{os.environ['PATH']}"}).stdout
    assert said.index("/dev/null /etc/ssh/sshd_not_to_be_run") < said.index("apt-get install")


@pytest.mark.parametrize("variable, is_strict", [("CI", False), ("WERROR", True)])
def test_warnings_are_errors_only_in_our_own_sources_and_our_own_ci(variable, is_strict, tmp_path):
    lines = subprocess.run(["make", "-n", f"BUILD={tmp_path}", "uefi-x86_64", "PROGRAM=theirs.c"], cwd=ROOT, check=True,
                           env={"PATH": os.environ["PATH"], variable: "yes"}, capture_output=True, text=True).stdout
    assert {"-Werror" in line for line in lines.splitlines() if " -c runtime/" in line} == {is_strict}
    assert ["-Werror" in line for line in lines.splitlines() if "theirs.c" in line] == [False]
