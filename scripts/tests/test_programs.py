"""Plain C programs with known verdicts. A failure must name its line and replay."""
import re
import shlex
import subprocess
from functools import cache
from pathlib import Path

import pytest
from bench_search import planted_bugs
from conftest import CASES
from tool import ROOT, UNWEAVE

PROGRAMS = Path(__file__).parent / "programs"


def named_cases():
    for path in sorted(PROGRAMS.glob("*.c")):
        lines, start, case = path.read_text().splitlines(), 0, None
        for number, line in enumerate(lines):
            case = re.match(r"CASE\((\w+), (\w+)\)", line) or case
            if case and line == "}":
                yield pytest.param(path, case[1], case[2].replace("_", "-"), start, lines[start:number],
                                   id=f"{path.stem}-{case[1]}")
                start, case = number, None


def comments(lines, prefix):
    return [line.removeprefix(prefix).strip() for line in lines if line.startswith(prefix)]


@cache
def native(path):
    executable = ROOT / "build/tests/native" / path.stem
    executable.parent.mkdir(parents=True, exist_ok=True)
    subprocess.run(["clang", "-O1", "-w", "-mcx16", "-pthread", path, "-o", executable, "-lm", "-latomic"], check=True)
    return executable


def check_replays(unweave, failure, *words, **more):
    again = unweave("replay", "--seed", failure["seed"], *words, env={"PADDING": "x" * 3000}, **more).failure
    assert (again["kind"], again["digest"]) == (failure["kind"], failure["digest"])


@pytest.mark.parametrize("path, name, verdict, start, lines", named_cases())
def test_named_case(unweave, path, name, verdict, start, lines):
    options = shlex.split(" ".join(comments(lines, "// options:")))
    words = [path, *(["--"] if not options else [*options, "--"]), name]
    call = unweave("run", "--seeds", 400, *words, cwd=PROGRAMS)
    here = [f"{path.name}:{start + i + 1}" for i, line in enumerate(lines) if line.endswith("// here")]
    for text in comments(lines, "// says:"):
        assert text in call.text
    if verdict == "pass":
        assert call.passed()["schedules"] == int(options[options.index("--seeds") + 1] if "--seeds" in options else 400)
        if "// simulated" not in lines:  # what the case asserts is true of the real thing too
            subprocess.run([native(path), name], cwd=PROGRAMS, check=True, timeout=60)
    elif verdict == "unsupported":
        assert call.status == 2 and call.report["failures"] == [] and call.report["result"] == "fail"
        assert all(place in call.errors for place in here)
    else:
        assert call.failure["kind"] == verdict, call.text
        assert here in ([], [call.failure["location"]]), call.text
        if "--seed" in options:
            words = [path, "--", name]
        check_replays(unweave, call.failure, *words, cwd=PROGRAMS)


def test_what_libc_allocates_for_a_schedule_does_not_pile_up(tmp_path):
    def peak_kib(seeds):
        done = subprocess.run(["time", "-f", "%M", UNWEAVE, "run", PROGRAMS / "calls.c", "--jobs", "1", "--seeds",
                               str(seeds), "--", "a_pattern_is_shared_and_never_freed"],
                              cwd=tmp_path, capture_output=True, text=True, check=True)
        return int(done.stderr.split()[-1])

    peak_kib(1)  # the compiler's is higher
    assert peak_kib(20000) - peak_kib(100) < 20000


def whole_file_cases():
    for path in sorted(CASES.rglob("*.c")):
        for line in comments(path.read_text().splitlines(), "// case:"):
            options, kinds = line.split("=>")
            yield pytest.param(path, shlex.split(options), kinds.strip().split("|"), id=f"{path.stem} {options}")
    for bug in planted_bugs():
        yield pytest.param(bug.path, bug.options, bug.kinds, id=f"planted {bug.path.stem}")
        yield pytest.param(bug.path, [*bug.options, "-DFIXED", "--seeds", "1000"], ["pass"],
                           id=f"fixed {bug.path.stem}")


@pytest.mark.parametrize("path, options, kinds", whole_file_cases())
def test_whole_file(unweave, path, options, kinds):
    """The saved scenario must reproduce too, with its first seed and with every pin fitting."""
    call = unweave("run", path, "--seeds", 10000, *options)
    if kinds == ["pass"]:
        assert call.passed()["schedules"] >= 200
        return
    failure = call.failure
    assert failure["kind"] in kinds and failure["location"].startswith(f"{path.name}:")
    check_replays(unweave, failure, path, *options)
    saved = unweave("run", failure["scenario"])
    assert (saved.failure["kind"], saved.failure["location"]) == (failure["kind"], failure["location"])
    assert saved.report["schedules"] == 1 and saved.report["targets"][0]["notes"] == []
