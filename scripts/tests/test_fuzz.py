import random
import re
import subprocess
import sys

import pytest
from fuzz import STORY_HOLDS, TARGETS, binary, call, judge_coverage, reduce
from mutants import hunt, mutate
from tool import ROOT, search

HARMLESS = """--- a/runtime/base/deque.c
+++ b/runtime/base/deque.c
@@ -1,2 +1,2 @@
-#include "base/deque.h"
+#include "base/deque.h" // harmless
 \n"""
BRITTLE_PARSER = """#include <stdlib.h>
#include <string.h>
int LLVMFuzzerTestOneInput(const char *bytes, size_t size) {
    if (memchr(bytes, '!', size)) abort();
    return 0;
}"""


@pytest.fixture(scope="module", autouse=True)
def targets():
    subprocess.run(["make", "-s", "-C", ROOT, *(f"build/fuzz/{name}" for name in TARGETS)], check=True)


# The second is first seen through what an earlier input left in memory, so its crash does not stand alone.
@pytest.mark.parametrize("mutant", ["version_wraps", "slots_not_cleared"])
def test_a_crash_becomes_a_short_story_that_fails_until_the_bug_is_mended(tmp_path, mutant):
    copy, story = tmp_path / "copy", tmp_path / "story.scn"
    mutate(ROOT / f"scenarios/mutants/continuation_{mutant}.patch", copy)
    crash, effort = hunt("programs", copy)
    assert re.fullmatch(r"programs in [\d.]+ s, at input [\d,]+", effort)
    reduce("programs", crash, story, root=copy)
    assert len(story.read_text().splitlines()) <= 30, story.read_text()
    assert search(story, command=copy / "build/bin/unweave", cache=copy / "cache")["failures"]
    assert not search(story)["failures"]


def test_a_text_that_crashes_a_parser_is_cut_down(write, tmp_path):
    parser = write("build/fuzz/scenarios.c", BRITTLE_PARSER)
    subprocess.run(["clang", "-fsanitize=fuzzer", parser, "-o", parser.with_suffix("")], check=True)
    reduce("scenarios", write("crash", "story\n  run!\n  run\n"), tmp_path / "out.scn", root=tmp_path)
    text = (tmp_path / "out.scn").read_bytes()
    assert b"!" in text and len(text) <= 2


def test_a_mutant_that_the_fuzzer_misses_fails(write, tmp_path):
    mutate(write("harmless.patch", HARMLESS), tmp_path / "copy")
    with pytest.raises(RuntimeError, match="survived"):
        hunt("programs", tmp_path / "copy", seconds=1)


@pytest.mark.parametrize("target", ["programs", "bytes"])
def test_the_simulator_agrees_with_the_models_stories(write, unweave, tmp_path, target):
    for seed in range(12):
        data = write("input", random.Random(seed).randbytes(64))
        done = call(binary(target), data, UNWEAVE_FUZZ_SAVE=str(tmp_path / f"stories{seed}.scn"))
        assert done.returncode == STORY_HOLDS, done.stdout
    done = unweave("run", *sorted(tmp_path.glob("*.scn")))
    assert done.status == 0, done.text


@pytest.mark.parametrize("target, name, message", [
    ("programs", "input", "no story fails"),
    ("programs", "missing", "is not a file"),
    ("scenarios", "input", "does not fail"),
])
def test_only_a_crash_is_reduced(write, tmp_path, target, name, message):
    write("input", b"harmless")
    done = call(sys.executable, ROOT / "scripts/fuzz.py", "reduce", "--seconds=1", target, tmp_path / name,
                tmp_path / "out.scn")
    assert done.returncode == 2 and message in done.stdout
    assert not (tmp_path / "out.scn").exists()


@pytest.mark.parametrize("taken, passes", [(189, False), (190, True)])
def test_coverage_is_judged_over_all_files(capsys, taken, passes):
    assert judge_coverage({"reply.c": (taken - 50, 150), "program.c": (50, 50)}) == passes
    assert f"{taken} of 200" in capsys.readouterr().out
