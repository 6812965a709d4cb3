"""Tiny programs for interpreter.c. A program is a list of threads, and a thread a list of operations."""
from collections import namedtuple
from pathlib import Path

from tool import search

RELAXED, ACQUIRE, RELEASE, ACQ_REL, SEQ_CST = 0, 2, 3, 4, 5
OUTCOMES = 1021
Op = namedtuple("Op", "kind object value order", defaults=(0, 0, RELAXED))


def mix(seen, value):
    return (seen * 37 + value + 1) % OUTCOMES


def number_of(reads, finals):
    """The probe for each thread's list of values read, and the objects' last values."""
    outcome = 0
    for values in reads:
        seen = 0
        for value in values:
            seen = mix(seen, value)
        outcome = mix(outcome * 11, seen)
    for value in [*finals, 0, 0, 0][:3]:
        outcome = mix(outcome, value)
    return outcome


def explore(program, *options):
    """Return the outcomes that a search reaches, and its report."""
    texts = ["".join("".join(map(str, op)) for op in thread) for thread in program]
    report = search(Path(__file__).with_name("interpreter.c"), "--jobs", "1", "--keep-going", *options, "--", *texts)
    unreached = {int(probe[1:5]) for probe in report["targets"][0]["unreached_probes"]}
    return set(range(OUTCOMES)) - unreached | {failure["kind"] for failure in report["failures"]}, report
