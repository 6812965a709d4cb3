"""Prints the simulator's schedules per processor-second on counter.c, as a ratio to real threads."""
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from tool import ROOT, UNWEAVE

ROUNDS = 5
SEEDS = 1_000_000
COUNTER = ROOT / "scenarios/cases/core/counter.c"


def simulate(seeds: int) -> tuple[float, int]:
    """Return the processor seconds of the command with its worker, and the larger's peak memory in KiB."""
    # A child's peak starts from its parent's size, which GNU time keeps small and Python does not.
    before = os.times()
    done = subprocess.run(["time", "-f", "%M", UNWEAVE, "run", COUNTER, "--jobs", "1", "--seeds", str(seeds)],
                          capture_output=True, text=True, check=True)
    after = os.times()
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    return seconds, int(done.stderr.split()[-1])


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        native = Path(scratch) / "native"
        subprocess.run(["clang", "-O1", "-pthread", ROOT / "sim/bench/native_loop.c", "-o", native], check=True)
        simulate(1)  # fills the build cache
        ratios = []
        for _ in range(ROUNDS):
            native_rate = float(subprocess.run([native], capture_output=True, check=True).stdout)
            seconds, peak_kib = simulate(SEEDS)
            ratios.append(SEEDS / seconds / native_rate)
            print(f"real threads {native_rate:7,.0f}/s   simulated {SEEDS / seconds:9,.0f}/s   {ratios[-1]:5.1f} times")
    print(f"median {statistics.median(ratios):.1f} times, from {min(ratios):.1f} to {max(ratios):.1f}")
    print(f"peak memory: {simulate(1000)[1]:,} KiB after 1,000 schedules, {peak_kib:,} KiB after {SEEDS:,}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
