import os
import re
import subprocess
from pathlib import Path

import pytest
from tool import ROOT

CHECK = "uw_status status = uw_reply_find(target, &reply);\n"
TWO_REPLIES = bytes([0, 1, 0, 0, 0, 0, 0, 1]).ljust(19, b"\0")


@pytest.fixture(scope="module", autouse=True)
def targets():
    subprocess.run(["make", "-s", "build/fuzz/schedules", "build/fuzz/scenarios"], cwd=ROOT, check=True, timeout=600)


@pytest.fixture
def fuzz(tmp_path):
    def call(name, *words, **variables):
        return subprocess.run([ROOT / "build/fuzz" / name, *map(str, words)], cwd=tmp_path, text=True, timeout=120,
                              env={**os.environ, **variables}, capture_output=True, errors="replace")
    return call


@pytest.fixture
def planted(write):
    """A scenario whose uw_send lets go of the lock between checking a capability and using it."""
    source = (ROOT / "runtime/continuation/send.c").read_text()
    assert CHECK in source
    write("send.c", source.replace(CHECK, CHECK + "uw_unlock();\nuw_lock();\n"))
    scenario = (ROOT / "fuzz/schedules.scn").read_text()
    return str(write("planted.scn", scenario.replace(
        "schedules_program.c", f'"{ROOT}/fuzz/schedules_program.c" send.c -iquote "{ROOT}/runtime"')))


def processes_in(folder):
    found = []
    for link in Path("/proc").glob("[0-9]*/cwd"):
        try:
            found += [link] if link.readlink() == folder else []
        except OSError:
            pass
    return found


def test_a_planted_race_is_found_shrunk_and_reproduced(fuzz, planted, unweave, tmp_path):
    found = fuzz("schedules", "-seed=1", "-runs=50000", "-max_len=512", UNWEAVE_FUZZ_SCENARIO=planted)
    assert found.returncode and re.search("assertion|crash", found.stderr), found.stderr
    [crash] = tmp_path.glob("crash-*")
    assert fuzz("schedules", crash).returncode == 0
    before = set(tmp_path.iterdir())
    saved = fuzz("schedules", crash, UNWEAVE_FUZZ_SCENARIO=planted, UNWEAVE_FUZZ_SAVE="out.scn")
    assert saved.returncode and "shrunk to" in saved.stderr, saved.stderr
    assert set(tmp_path.iterdir()) - before == {tmp_path / "out.scn"} and not processes_in(tmp_path)
    failure = unweave("run", "out.scn", "--seeds", 1).failure
    assert failure["message"] in (tmp_path / "out.scn").read_text().splitlines()[0]


def test_the_bytes_after_the_plan_decide_the_schedule(fuzz, planted, write):
    calm = [write("no_plan", b"\0"), write("calm", TWO_REPLIES)]
    assert fuzz("schedules", *calm, UNWEAVE_FUZZ_SCENARIO=planted).returncode == 0
    inputs = [write(f"turns{steps}", TWO_REPLIES + bytes([steps << 3 | 1, steps << 3 | 2] * 20)) for steps in range(8)]
    assert "answer" in fuzz("schedules", *calm, *inputs, UNWEAVE_FUZZ_SCENARIO=planted).stderr


def test_the_trace_guides_the_fuzzer_and_the_runtime_passes(fuzz):
    done = fuzz("schedules", "-seed=1", "-runs=300")
    features = [int(count) for count in re.findall(r" ft: (\d+)", done.stderr)]
    assert done.returncode == 0 and features[-1] > features[0] + 100, done.stderr


@pytest.mark.parametrize("name", ["schedules", "scenarios"])
def test_the_corpus_passes(fuzz, name):
    inputs = list((ROOT / "fuzz/corpus" / name).iterdir())
    done = fuzz(name, *inputs)
    assert done.returncode == 0 and done.stderr.count("Executed ") == len(inputs) > 0, done.stderr


def test_the_parsers_seeds_are_scenarios(unweave, write):
    """A seed that is refused would never reach the writer."""
    write("scenarios.c", "int main(void) { return 0; }")
    write("corpus/empty", "")
    for seed in (ROOT / "fuzz/corpus/scenarios").iterdir():
        errors = unweave("run", write("seed.scn", seed.read_bytes()), "--seeds", 1).errors
        assert not re.search(r"^unweave: \S*seed.scn:\d+: ", errors, re.MULTILINE), errors
