"""The programs that the manual shows."""
import re
import subprocess

import pytest
from tool import ROOT


@pytest.mark.parametrize("page", ["tasks", "fibers"])
def test_the_first_program_passes_in_the_simulator_and_on_linux(page, unweave, write, tmp_path):
    code = re.search(r"```c\n(.*?)```", (ROOT / f"docs/{page}.md").read_text(), re.DOTALL)[1]
    source = write("shown.c", "#include <unweave/unweave.h>\n" + code)
    unweave("run", source, "--leaks", "fail", "--seeds", 200).passed()
    subprocess.run(["gcc", "-std=c11", "-Wall", "-Wextra", "-Werror", "-pthread", "-I", ROOT / "build/include", source,
                    ROOT / "build/lib/libunweave.a", "-o", tmp_path / "shown"], check=True)
    subprocess.run([tmp_path / "shown"], check=True, timeout=60)
