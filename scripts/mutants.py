"""Puts each patch in scenarios/mutants into a copy of the runtime. Its scenario has to catch it,
and so has the fuzz target that a `Fuzzed by:` line names."""
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from fuzz import STORY_TARGETS, binary, call, fuzz
from tool import ROOT, search

LIBRARY = "build/lib/unweave/libunweave.a"
FUZZ_SECONDS = 60
FUZZ_BUILD = threading.Lock()


def rebuild(copy: Path, target: str = LIBRARY) -> None:
    """Build the copy's runtime alone: the command and the simulator are taken as they are."""
    done = subprocess.run(["make", "-C", copy, "WERROR=", "-o", "build/bin/unweave", target],
                          capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"it does not compile:\n{done.stderr}")


def mutate(patch: Path, copy: Path) -> None:
    """Make a copy of the project with the patch in it, and build its runtime."""
    for folder in ["runtime", "scenarios", "sim/cc", "build/bin", "build/lib", "build/include", "build/obj/simulated"]:
        shutil.copytree(ROOT / folder, copy / folder)
    for file in [ROOT / "Makefile", *ROOT.glob("*/build.mk")]:
        (copy / file.relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(file, copy / file.relative_to(ROOT))
    done = subprocess.run(["patch", "-p1", "--fuzz=0", "--force", "-i", patch], cwd=copy,
                          capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"it does not apply:\n{done.stdout}")
    rebuild(copy)


def hunt(target: str, copy: Path, seconds: int = FUZZ_SECONDS) -> tuple[Path, str]:
    """Fuzz a mutated copy from an empty corpus. Return the crashing input, and what it took to find."""
    if target not in STORY_TARGETS:
        raise RuntimeError(f"`Fuzzed by:` has to name {' or '.join(STORY_TARGETS)}")
    with FUZZ_BUILD:
        subprocess.run(["make", "-s", "-C", ROOT, f"build/fuzz/{target}"], check=True)
        for folder in ["fuzz", "build/obj/fuzz"]:
            shutil.copytree(ROOT / folder, copy / folder, dirs_exist_ok=True)
    # Those objects may have been built after the patch went in.
    for path in (copy / "runtime").rglob("*.[ch]"):
        if path.read_bytes() != (ROOT / path.relative_to(copy)).read_bytes():
            path.touch()
    rebuild(copy, f"build/fuzz/{target}")
    outcome = fuzz(target, [], copy, "-seed=1", f"-max_total_time={seconds}", root=copy,
                   ASAN_OPTIONS="symbolize=0")
    if not outcome.crash:
        raise RuntimeError(f"it survived {outcome.inputs:,} inputs of {target}")
    if call(binary(target), outcome.crash).returncode:
        raise RuntimeError(f"{target} fails without it")
    return outcome.crash, f"{target} in {outcome.seconds:.1f} s, at input {outcome.inputs:,}"


def judge(patch: Path, copy: Path) -> str:
    """Return how the mutant was caught. Raise RuntimeError if it was not."""
    named = re.search(r"^Caught by: (\S+)$", patch.read_text(), re.MULTILINE)
    if not named:
        raise RuntimeError("it has no `Caught by:` line")
    if search(ROOT / named[1])["failures"]:
        raise RuntimeError(f"{named[1]} fails without it")
    mutate(patch, copy)
    command, scenario = copy / "build/bin/unweave", copy / named[1]
    report = search(scenario, command=command, cache=copy / "cache")
    # A probe that is no longer reached shows that the code changed, not that the bug was seen.
    failure = next((failure for failure in report["failures"] if "replay" in failure), None)
    if not failure:
        raise RuntimeError(f"it survived {report['schedules']:,} schedules of {named[1]}")
    ways = [f"{failure['kind']} in schedule {report['schedules']:,}"]
    ways += [hunt(target, copy)[1] for target in re.findall(r"^Fuzzed by: (.*)$", patch.read_text(), re.MULTILINE)]
    return "; ".join(ways)


def verdict(patch: Path) -> tuple[bool, str]:
    with tempfile.TemporaryDirectory() as copy:
        try:
            return True, f"caught  {patch.stem}: {judge(patch, Path(copy))}"
        except RuntimeError as error:
            return False, f"FAILED  {patch.stem}: {error}"


def main() -> int:
    patches = [Path(word).resolve() for word in sys.argv[1:]] or sorted((ROOT / "scenarios/mutants").glob("*.patch"))
    failed = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for is_caught, line in pool.map(verdict, patches):
            print(line, flush=True)
            failed += not is_caught
    print(f"mutants: {len(patches) - failed} passed, {failed} failed")
    return 1 if failed or not patches else 0


if __name__ == "__main__":
    sys.exit(main())
