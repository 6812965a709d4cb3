"""The short cuts that are taken among many threads, against the plain way. programs/crowds.c has single cases."""
import os
import re
import subprocess
from pathlib import Path

import pytest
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


def test_no_waiter_is_stranded(unweave):
    assert unweave("run", CROWDS / "mingle.c", "--seeds", 10 * ROUNDS).passed()["schedules"] == 10 * ROUNDS


@pytest.mark.parametrize("seed", range(1, ROUNDS // 10 + 2))
def test_a_seed_that_passes_waiters_over_goes_the_same_way_when_none_is(unweave, seed):
    """A seed calls a few of a crowd. The shrinker's script and the saved scenario's pins call them all."""
    words = [CROWDS / "mingle.c", "--seed", seed]
    history = re.search(r"history (\w{8})", unweave("replay", *words, "--", "0" * 8).text)[1]
    unweave("shrink", *words, "--time", "1ms", "-o", "saved.scn", "--", history)
    saved = unweave("run", "saved.scn", "--seeds", 1)
    assert saved.failure["kind"] == "assertion" and saved.report["targets"][0]["notes"] == []
