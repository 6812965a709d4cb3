import os
import random

import pytest
import rc11
from outcomes import ACQ_REL, ACQUIRE, RELAXED, RELEASE, SEQ_CST, Op, explore, number_of

ROUNDS = int(os.environ.get("PROPERTY_ROUNDS", 60))

# name: (threads, what each thread reads, the last values). "x1" stores 1 to x, and "x" loads it.
LITMUS = {
    "SB": (["x1 y", "y1 x"], [[0], [0]], [1, 1]),
    "2+2W": (["x1 y2", "y1 x2"], [[], []], [1, 1]),
    "R": (["x1 y1", "y2 x"], [[], [0]], [1, 2]),
    "RWC": (["x1", "x y", "y1 x"], [[], [1, 0], [0]], [1, 1]),
    "IRIW": (["x1", "y1", "x y", "y x"], [[], [], [1, 0], [1, 0]], [1, 1]),
    "MP": (["x1 y1", "y x"], [[], [1, 0]], [1, 1]),
    "S": (["x2 y1", "y x1"], [[], [1]], [2, 1]),
    "WRC": (["x1", "x y1", "y x"], [[], [1], [1, 0]], [1, 1]),
    "ISA2": (["x1 y1", "y z1", "z x"], [[], [1], [1, 0]], [1, 1, 1]),
    "LB": (["x y1", "y x1"], [[1], [1]], [1, 1]),
    "CoRR": (["x1", "x x"], [[], [1, 0]], [1]),
    "CoWR": (["x1 x", "x2"], [[2], []], [1]),
    "CoRW": (["x x1", "x2"], [[2], []], [2]),
}
# name: (a store's order, a load's, the fence between two accesses)
STYLES = {
    "relaxed": (RELAXED, RELAXED, None),
    "release-acquire": (RELEASE, ACQUIRE, None),
    "seq_cst": (SEQ_CST, SEQ_CST, None),
    "acq_rel-fences": (RELAXED, RELAXED, ACQ_REL),
    "seq_cst-fences": (RELAXED, RELAXED, SEQ_CST),
}
VERDICTS = {"SB 2+2W R RWC IRIW": "AAFAF", "MP S WRC ISA2": "AFFFF", "LB CoRR CoWR CoRW": "FFFFF"}


def litmus_program(name, style):
    store, load, fence = STYLES[style]
    program = []
    for text in LITMUS[name][0]:
        program.append([])
        for word in text.split():
            if program[-1] and fence:
                program[-1].append(Op("F", order=fence))
            where = "xyz".index(word[0])
            program[-1].append(Op("S", where, int(word[1]), store) if word[1:] else Op("L", where, 0, load))
    return program


@pytest.mark.parametrize("name, style, verdict", [
    (name, style, verdict) for names, verdicts in VERDICTS.items() for name in names.split()
    for style, verdict in zip(STYLES, verdicts)])
def test_litmus(name, style, verdict):
    program, weak = litmus_program(name, style), number_of(*LITMUS[name][1:])
    allowed = {number_of(*outcome) for outcome in rc11.allowed(program)}
    assert (weak in allowed) == (verdict == "A"), "the axioms themselves are wrong"
    assert explore(program, "--seeds", "20000")[0] == allowed
    proved, report = explore(program, "--strategy", "exhaustive")
    assert proved == allowed and report["complete"]
    assert weak not in explore(program, "--memory", "sc", "--strategy", "exhaustive")[0]


@pytest.mark.parametrize("name", ["SB", "2+2W", "R", "RWC"])
@pytest.mark.parametrize("fenced", [0, 1])
def test_seq_cst_accesses_against_seq_cst_fences(name, fenced):
    styles = litmus_program(name, "seq_cst"), litmus_program(name, "seq_cst-fences")
    program = [styles[number % 2 == fenced][number] for number in range(len(styles[0]))]
    assert explore(program, "--strategy", "exhaustive")[0] == {number_of(*outcome) for outcome in rc11.allowed(program)}


def test_seq_cst_data_behind_a_relaxed_flag_can_be_stale():
    program = [[Op("S", 0, 1, SEQ_CST), Op("S", 1, 1)], [Op("L", 1), Op("L", 0, 0, SEQ_CST)]]
    assert number_of([[], [1, 0]], [1, 1]) in explore(program, "--seeds", "1000")[0]


def random_atomics(rng, orders):
    program, values = [], {0: 0, 1: 0}
    for length in rng.choice([[3, 3], [2, 2, 2], [3, 2, 2], [4, 3]]):
        program.append([])
        for place in range(length):
            kind, where = rng.choice("LLLSSSXF" + "FF" * (0 < place < length - 1)), rng.randrange(2)
            values[where] += kind in "SX"
            fitting = {"L": [RELAXED, ACQUIRE], "S": [RELAXED, RELEASE], "X": [RELAXED, ACQUIRE, RELEASE, ACQ_REL],
                       "F": [ACQUIRE, RELEASE, ACQ_REL, SEQ_CST, SEQ_CST]}[kind]
            program[-1].append(Op(kind, where, values[where], rng.choice(fitting + orders)))
    return program


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_exactly_what_the_axioms_allow(seed):
    program = random_atomics(random.Random(seed), [])
    allowed = {number_of(*outcome) for outcome in rc11.allowed(program)}
    assert explore(program, "--strategy", "exhaustive")[0] == allowed


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_nothing_forbidden_when_seq_cst_is_mixed_in(seed):
    program = random_atomics(random.Random(seed), [SEQ_CST] * 3)
    reached = explore(program, "--strategy", "exhaustive")[0]
    assert reached and reached <= {number_of(*outcome) for outcome in rc11.allowed(program)}
