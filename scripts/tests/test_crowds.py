"""The short cuts that are taken among many threads, against the plain way."""
import os
import re
import subprocess
from pathlib import Path

from tool import ROOT

CROWDS = Path(__file__).parent / "crowds"
ROUNDS = int(os.environ.get("PROPERTY_ROUNDS", 60))


def test_the_race_detector_agrees_with_one_that_forgets_nothing(tmp_path):
    sources = [ROOT / "sim" / name for name in ("memory/shadow.c", "memory/vector.c", "core/arena.c")]
    subprocess.run(["clang", "-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-D_GNU_SOURCE",
                    "-iquote", ROOT / "sim", "-iquote", ROOT, "-I", ROOT / "runtime/include", CROWDS / "race_oracle.c",
                    *sources, "-o", tmp_path / "oracle"], check=True)
    done = subprocess.run([tmp_path / "oracle", str(50 * ROUNDS)], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    summarised, raced = map(int, re.findall(r"\d+", done.stdout))
    assert summarised > 1000 * ROUNDS and raced > 5 * ROUNDS
