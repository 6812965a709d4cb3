"""Records a million events from a real run, and prints the time and memory that each view of them takes."""
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from tool import ROOT, UNWEAVE

ROUNDS = 3
OUTPUTS = [("ops", "svg"), ("machines", "svg"), ("threads", "svg"), ("lifecycle", "svg"), ("ops", "html"),
           ("ops", "json")]


def build_shop(program: Path, *flags: str) -> None:
    subprocess.run(["clang", "-O2", "-pthread", *flags, "-I", ROOT / "build/include", ROOT / "sim/bench/shop.c",
                    ROOT / "build/lib/libunweave.a", "-o", program], check=True)


def measure(*words: str | Path) -> tuple[float, float, float]:
    """Return the seconds, processor seconds and peak megabytes of `unweave graph`, with Graphviz."""
    done = subprocess.run(["time", "-f", "%e %U %S %M", UNWEAVE, "graph", *words], capture_output=True, text=True,
                          check=True)
    elapsed, user, system, peak_kib = map(float, done.stderr.split()[-4:])
    return elapsed, user + system, peak_kib * 1024 / 1e6


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        shop, trace = Path(scratch) / "shop", Path(scratch) / "shop.jsonl"
        build_shop(shop, "-DCLIENTS=50", "-DROUNDS=800")
        subprocess.run([shop, trace], check=True)
        with trace.open("rb") as file:
            print(f"{sum(1 for _ in file):,} lines, {trace.stat().st_size / 1e6:.0f} MB; medians of {ROUNDS}")
        for view, ending in OUTPUTS:
            rounds = [measure(trace, "--view", view, "-o", f"{scratch}/out.{ending}") for _ in range(ROUNDS)]
            elapsed, processor, peak = map(statistics.median, zip(*rounds))
            name = view if ending == "svg" else "all"
            print(f"{name:10} {ending:5} {elapsed:5.2f} s   {processor:5.2f} processor s   {peak:4.0f} MB", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
