"""Puts each patch in scenarios/mutants into a copy of the runtime. Its scenario has to catch it."""
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tool import ROOT, search

LIBRARY = "build/lib/unweave/libunweave.a"


def rebuild(copy: Path) -> None:
    """Build the copy's runtime alone: the command and the simulator are taken as they are."""
    done = subprocess.run(["make", "-C", copy, "CI=", "-o", "build/bin/unweave", LIBRARY],
                          capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"it does not compile:\n{done.stderr}")


def judge(patch: Path, copy: Path) -> str:
    """Return how the mutant was caught. Raise RuntimeError if it was not."""
    named = re.search(r"^Caught by: (\S+)$", patch.read_text(), re.MULTILINE)
    if not named:
        raise RuntimeError("it has no `Caught by:` line")
    for folder in ["runtime", "scenarios", "build/bin", "build/lib", "build/include", "build/obj/simulated"]:
        shutil.copytree(ROOT / folder, copy / folder)
    for file in [ROOT / "Makefile", *ROOT.glob("*/build.mk"), *ROOT.glob("sim/cc/*")]:
        (copy / file.relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(file, copy / file.relative_to(ROOT))
    command, scenario = copy / "build/bin/unweave", copy / named[1]
    if search(ROOT / named[1])["failures"]:
        raise RuntimeError(f"{named[1]} fails without it")
    done = subprocess.run(["patch", "-p1", "--fuzz=0", "--force", "-i", patch], cwd=copy,
                          capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"it does not apply:\n{done.stdout}")
    rebuild(copy)
    report = search(scenario, command=command, cache=copy / "cache")
    # A probe that is no longer reached shows that the code changed, not that the bug was seen.
    failure = next((failure for failure in report["failures"] if "replay" in failure), None)
    if not failure:
        raise RuntimeError(f"it survived {report['schedules']:,} schedules of {named[1]}")
    return f"{failure['kind']} in schedule {report['schedules']:,}"


def main() -> int:
    patches = [Path(word).resolve() for word in sys.argv[1:]] or sorted((ROOT / "scenarios/mutants").glob("*.patch"))
    failed = 0
    for patch in patches:
        with tempfile.TemporaryDirectory() as copy:
            try:
                print(f"caught  {patch.stem}: {judge(patch, Path(copy))}", flush=True)
            except RuntimeError as error:
                print(f"FAILED  {patch.stem}: {error}", flush=True)
                failed += 1
    print(f"mutants: {len(patches) - failed} passed, {failed} failed")
    return 1 if failed or not patches else 0


if __name__ == "__main__":
    sys.exit(main())
