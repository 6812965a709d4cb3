"""Prints how the processor time of a run grows when one thing about it is made ten times as large."""
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from measure import Target, in_turn, print_heading, print_row, run
from tool import ROOT, UNWEAVE

ROUNDS = 3
LINEAR = Target(most=13)


def lines(pattern: str, size: int) -> str:
    return "".join(pattern.format(number) + "\n" for number in range(1, size + 1))


# The smaller size, the seeds to run, and the scenario of a given size.
SIZES: dict[str, tuple[int, int, Callable[[int], str]]] = {
    "threads at once, apart": (20, 320, "args threads {}".format),
    "threads at once, on one lock": (20, 160, "args crowd {}".format),
    "threads at once, on a semaphore": (20, 160, "args semaphore {}".format),
    "threads at once, on an rwlock": (20, 160, "args rwlock {}".format),
    "threads at once, in a pool": (20, 160, "args pool {}".format),
    "threads at once, asleep": (20, 320, "args sleepers {}".format),
    "threads, two at a time": (400, 48, "args threads-in-turn {}".format),
    "steps": (50_000, 16, "args steps {}".format),
    "bytes of heap": (10_000_000, 2, "args memory {}".format),
    "blocks of heap": (50_000, 8, "args blocks {}".format),
    "locks": (10_000, 8, "args locks {}".format),
    "atomic objects": (10_000, 8, "args atomics {}".format),
    "bytes of output": (1_000_000, 4, "args output {}".format),
    "lines of a scenario": (100_000, 1, partial(lines, "args # {}")),
    "bytes in a line": (100_000, 500, lambda size: f"file data\n  {'x' * size}"),
    "pinned steps": (10_000, 4, lambda size: f"args steps {2 * size + 2}\npin\n  run main\n"
                                             + lines("  run count until update", size)),
    "timed events": (100, 320, lambda size: f"args steps {10 * size}\n" + lines("at {}us keys a", size)),
    "given files": (25, 100, partial(lines, "file data{}\n  text")),
}


def cost_ms(scenario: Path, seeds: int) -> float:
    return 1000 * run(UNWEAVE, "run", scenario, f"--seeds={seeds}", "--jobs=1", "--out", scenario.parent).processor_s


def main() -> int:
    print_heading("Processor milliseconds, against a tenth")
    with tempfile.TemporaryDirectory() as scratch:
        small, large = Path(scratch, "small.scn"), Path(scratch, "large.scn")
        run(UNWEAVE, "cc", "-O1", ROOT / "sim/bench/sizes.c", "-o", Path(scratch, "sizes"))
        for name, (size, seeds, text) in SIZES.items():
            small.write_text(f"program sizes\n{text(size)}\n")
            large.write_text(f"program sizes\n{text(10 * size)}\n")
            ours, theirs = in_turn(ROUNDS, partial(cost_ms, large, seeds), partial(cost_ms, small, seeds))
            print_row(f"{10 * size:,} {name}", ours, theirs, LINEAR)
    return 0


if __name__ == "__main__":
    sys.exit(main())
