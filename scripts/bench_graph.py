"""Prints the time and memory that it takes to draw a million events: a real run's, and two sets that never fold."""
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from tool import ROOT, UNWEAVE

ROUNDS = 3
OUTPUTS = [("ops", "svg"), ("machines", "svg"), ("threads", "svg"), ("lifecycle", "svg"), ("ops", "html"),
           ("ops", "json")]
OP = '"kind":"submit","machine":"1","destination":null,"op":"{0}","trace":"{0}","parent":null,"code":1'
MACHINE = '"kind":"child","machine":"{0}","parent":"1"'
LETTERS = str.maketrans("0123456789", "abcdefghij")


def write_crowd(path: Path, fields: str, count: int = 1_000_000) -> None:
    """Each event makes a new op or machine, whose name is like no other."""
    with path.open("w") as file:
        file.write('{"format":"unweave-trace","version":1}\n')
        file.writelines(f'{{"time_ns":{n},"thread":0,"name":"{str(n).translate(LETTERS)}",{fields.format(n)}}}\n'
                        for n in range(2, count + 2))
        file.write(f'{{"kind":"end","events":{count}}}\n')


def build_shop(program: Path, *flags: str) -> None:
    subprocess.run(["clang", "-O2", "-pthread", *flags, "-I", ROOT / "build/include", ROOT / "sim/bench/shop.c",
                    ROOT / "build/lib/libunweave.a", "-o", program], check=True)


def measure(*words: str | Path) -> tuple[float, float, float]:
    """Return the seconds, processor seconds and peak megabytes of `unweave graph`, with Graphviz."""
    done = subprocess.run(["time", "-f", "%e %U %S %M", UNWEAVE, "graph", *words], capture_output=True, text=True,
                          check=True)
    elapsed, user, system, peak_kib = map(float, done.stderr.split()[-4:])
    return elapsed, user + system, peak_kib * 1024 / 1e6


def report(name: str, trace: Path, view: str, ending: str) -> None:
    rounds = [measure(trace, "--view", view, "-o", trace.with_name(f"out.{ending}")) for _ in range(ROUNDS)]
    elapsed, processor, peak = map(statistics.median, zip(*rounds))
    print(f"{name:15} {ending:5} {elapsed:5.2f} s   {processor:5.2f} processor s   {peak:4.0f} MB", flush=True)


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        shop, trace = Path(scratch) / "shop", Path(scratch) / "shop.jsonl"
        build_shop(shop, "-DCLIENTS=50", "-DROUNDS=800")
        subprocess.run([shop, trace], check=True)
        with trace.open("rb") as file:
            print(f"{sum(1 for _ in file):,} lines, {trace.stat().st_size / 1e6:.0f} MB; medians of {ROUNDS}")
        for view, ending in OUTPUTS:
            report(view if ending == "svg" else "all", trace, view, ending)
        for name, fields in [("unlike ops", OP), ("unlike machines", MACHINE)]:
            write_crowd(trace, fields)
            report(name, trace, "ops", "html")
    return 0


if __name__ == "__main__":
    sys.exit(main())
