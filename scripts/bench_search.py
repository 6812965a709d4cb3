"""Prints the mean schedules to the first failure, for each strategy on each planted bug."""
import argparse
import math
import shlex
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from tool import ROOT, search

STRATEGIES = ["random", "pct", "pos", "urw", "site", "auto"]
TRIAL_SPACING = 1_000_003  # odd, so that trials start at every place in auto's rotation


@dataclass
class Bug:
    path: Path
    options: list[str]
    kinds: list[str]


def planted_bugs() -> list[Bug]:
    bugs = []
    for path in sorted((ROOT / "sim/bench/planted").glob("*.c")):
        line = next(line for line in path.read_text().splitlines() if line.startswith("// finds:"))
        options, kinds = line.removeprefix("// finds:").split("=>")
        bugs.append(Bug(path, shlex.split(options), kinds.strip().split("|")))
    return bugs + [Bug(ROOT / "scenarios/cases/search/needle.c", ["--races", "allow"], ["assertion"])]


def trial(bug: Bug, strategy: str, number: int, limit: int) -> int | None:
    """Return the schedules that one search took, or None if it found nothing."""
    report = search(bug.path, *bug.options, "--strategy", strategy, "--jobs", "1",
                    "--seed", str(1 + number * TRIAL_SPACING), "--seeds", str(limit))
    if not report["failures"]:
        return None
    if report["failures"][0]["kind"] not in bug.kinds:
        raise RuntimeError(f"{bug.path.name}: unexpected {report['failures'][0]}")
    return int(report["schedules"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--limit", type=int, default=10_000, help="schedules in a trial")
    arguments = parser.parse_args()
    print(f"Mean schedules to the first failure, over {arguments.trials} trials of at most {arguments.limit:,}.")
    print("A star: some trials missed, and count as the limit. A dash: all did.\n")
    print(f"{'':20}" + "".join(f"{strategy:>9}" for strategy in STRATEGIES))
    means: dict[str, list[float]] = {strategy: [] for strategy in STRATEGIES}
    auto_missed = False
    with ThreadPoolExecutor(2) as pool:
        for bug in planted_bugs():
            row = f"{bug.path.stem:20}"
            for strategy in STRATEGIES:
                counts = list(pool.map(lambda number: trial(bug, strategy, number, arguments.limit),
                                       range(arguments.trials)))
                mean = sum(count or arguments.limit for count in counts) / len(counts)
                means[strategy].append(mean)
                auto_missed |= strategy == "auto" and not all(counts)
                row += f"{mean:8,.{int(mean < 10)}f}{' ' if all(counts) else '*'}" if any(counts) else f"{'-':>8} "
            print(row.rstrip(), flush=True)
    logs = [sum(map(math.log, column)) / len(column) for column in means.values()]
    print(f"{'geometric mean':20}" + "".join(f"{math.exp(log):8.1f} " for log in logs).rstrip())
    return 1 if auto_missed else 0


if __name__ == "__main__":
    sys.exit(main())
