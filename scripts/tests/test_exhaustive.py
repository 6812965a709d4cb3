import os
import random

import pytest
from conftest import CASES
from outcomes import ACQ_REL, ACQUIRE, RELAXED, RELEASE, SEQ_CST, Op, explore
from tool import ROOT

ROUNDS = int(os.environ.get("PROPERTY_ROUNDS", 60))
EXHAUSTIVE = ["--strategy", "exhaustive"]
PLANTED = ROOT / "sim/bench/planted"


def random_piece(rng, kinds):
    kind, where, value = rng.choice(kinds), rng.randrange(2), rng.randint(1, 2)
    orders = {"L": [ACQUIRE], "A": [ACQUIRE], "S": [RELEASE]}.get(kind, [ACQ_REL])
    op = Op(kind, where, value, rng.choice([*orders, SEQ_CST] + [RELAXED] * (kind != "F")))
    if kind in "Bb":
        return [Op("M"), op, Op("U")]
    if kind == "M":
        inner = rng.choice([[], random_piece(rng, "LS"), [Op("M", 1 - where), Op("U", 1 - where)]])
        return [op, *inner, Op("U", where)]
    return [op]


def random_program(rng):
    kinds = rng.choice(["LSXCF", "LSXCF", "MMTLS", "RWLS", "PPQqS", "rwrwL", "BbS", "ILS", "ASS"])
    shape = rng.choice([[2, 2], [1, 1, 1], [2, 1, 1]] if kinds[0] not in "MB" else [[2, 1], [1, 2], [1, 1, 1]])
    return [[op for _ in range(length) for op in random_piece(rng, kinds)] for length in shape]


@pytest.mark.parametrize("memory", ["c11", "sc"])
@pytest.mark.parametrize("seed", range(ROUNDS))
def test_reduction_loses_no_outcome(seed, memory):
    program = random_program(random.Random(seed))
    options = [*EXHAUSTIVE, "--memory", memory, "--max-steps", "20000"]
    if any(op.kind in "rw" for thread in program for op in thread):
        options += ["--races", "allow"]
    reduced, report = explore(program, *options)
    everything, full_report = explore(program, *options, "--unreduced", "--seeds", "300000")
    assert reduced and report["complete"] and report["schedules"] <= full_report["schedules"]
    assert reduced == everything if full_report["complete"] else reduced >= everything
    assert explore(program, *options[2:], "--seeds", "300")[0] <= reduced


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_reduction_loses_no_outcome_within_a_bound(seed):
    rng = random.Random(seed)
    program = random_program(rng)
    options = [*EXHAUSTIVE, "--preemptions", str(rng.randrange(3)), "--max-steps", "20000"]
    if any(op.kind in "rw" for thread in program for op in thread):
        options += ["--races", "allow"]
    assert explore(program, *options)[0] == explore(program, *options, "--unreduced")[0]


@pytest.mark.parametrize("memory", ["c11", "sc"])
def test_counter_runs_each_distinct_execution_about_once(unweave, memory):
    report = unweave("run", CASES / "core/counter.c", "-DSTEPS=4", *EXHAUSTIVE, "--memory", memory).passed()
    assert report["complete"] and report["calibration"] == 0 and 34650 <= report["schedules"] <= 2 * 34650


@pytest.mark.parametrize("path", [
    *(CASES / f"{name}.c" for name in ["core/lock_order", "core/lost_update", "core/lost_wakeup", "core/publish",
                                       "core/refcount", "core/spin", "search/deque_fence", "search/store_buffer"]),
    *(PLANTED / f"{name}.c" for name in ["peterson", "seqlock", "stack_aba", "hazard_pointer", "shared_condition",
                                         "unchecked_wake", "weak_claim", "parked_worker", "late_overwrite"]),
], ids=lambda path: path.stem)
def test_finds_the_bug_and_proves_the_fix(unweave, path):
    options = [*EXHAUSTIVE, "--max-steps", 100000]
    broken = unweave("run", path, *options)
    assert not broken.report["complete"]
    again = unweave("replay", path, *options, "--seed", broken.failure["seed"])
    assert again.failure["digest"] == broken.failure["digest"]
    assert unweave("run", broken.failure["scenario"]).failure["kind"] == broken.failure["kind"]
    assert unweave("run", path, *options, "-DFIXED").passed()["complete"]


def test_a_bound_on_preemptions(unweave):
    path = PLANTED / "three_windows.c"
    call = unweave("run", path, *EXHAUSTIVE, "--memory", "sc", "--preemptions", 4)
    assert not call.passed()["complete"] and "more than 4 preemptions" in call.text
    assert unweave("run", path, *EXHAUSTIVE, "--memory", "sc", "--preemptions", 6).failure["kind"] == "assertion"
    never_reached = unweave("run", CASES / "core/lost_update.c", "-DFIXED", *EXHAUSTIVE, "--preemptions", 50)
    assert never_reached.passed()["complete"]


@pytest.mark.parametrize("body, reason", [
    ("usleep(1000);", "clocks or timers"),
    ("arc4random();", "entropy"),
    ("for (volatile int spins = 0; !atomic_load(&flag); spins++) continue;", "its rounds differ"),
    ("atomic_load_explicit(&busy, memory_order_relaxed);", "more stores"),
    ("static atomic_int own; for (int i = 0; i < 30000; i++) own++;", "too long"),
])
def test_says_why_it_is_not_complete(unweave, write, body, reason):
    path = write("gap.c", f"""
        #include <pthread.h>
        #include <stdatomic.h>
        #include <stdlib.h>
        #include <unistd.h>
        atomic_int flag, busy;
        void *other(void *unused) {{
            for (int i = 0; i < 40; i++) atomic_store_explicit(&busy, i, memory_order_relaxed);
            flag = 1;
            return unused;
        }}
        int main(void) {{ pthread_t t; pthread_create(&t, 0, other, 0); {body} pthread_join(t, 0); }}""")
    call = unweave("run", path, *EXHAUSTIVE)
    assert not call.passed()["complete"] and reason in call.text


@pytest.mark.parametrize("limit", [["--seeds", 100], ["--time", "50ms"]])
def test_cut_short_is_not_complete(unweave, limit):
    assert not unweave("run", CASES / "core/counter.c", *EXHAUSTIVE, *limit).passed()["complete"]


HEAD = """#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#define THREAD(name) void *name(void *unused)
pthread_t one, other;
atomic_int flag, value;
"""


@pytest.mark.parametrize("source, options", [
    ("""THREAD(idle) { return 0; }
        THREAD(wait) { pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, 0); pthread_create(&other, 0, idle, 0);
                       pthread_join(other, 0); flag = 1; return 0; }
        int main(void) { pthread_create(&one, 0, wait, 0); pthread_cancel(one); pthread_join(one, 0);
                         assert(!flag); }""", []),
    ("""void check(void) { assert(0); }
        THREAD(add) { atexit(check); return 0; }
        int main(void) { pthread_create(&one, 0, add, 0); }""", []),
    ("""THREAD(set) { flag = 1; value = 1; return 0; }
        int tries;
        int main(void) { pthread_create(&one, 0, set, 0); while (!flag) tries++; assert(value); }""", []),
    ("""THREAD(answer) { flag = 1; while (flag != 2); value = 1; return 0; }
        int main(void) { value = 2; pthread_create(&one, 0, answer, 0); while (flag != 1); flag = 2;
                         while (value != 1); pthread_join(one, 0); assert(0); }""", ["--preemptions", 0]),
], ids=["cancel-in-join", "late-atexit", "counting-spinner", "spinning-is-no-preemption"])
def test_finds_what_hides_behind(unweave, write, source, options):
    failure = unweave("run", write("hidden.c", HEAD + source), *EXHAUSTIVE, *options).failure
    assert failure["kind"] == "assertion"
    saved = unweave("run", failure["scenario"])
    assert saved.report["schedules"] == 1 and "stop fitting" not in saved.text


def test_readers_commute_and_too_many_threads_are_refused(unweave, write):
    path = write("readers.c", HEAD + """
        pthread_rwlock_t lock;
        THREAD(look) { pthread_rwlock_rdlock(&lock); pthread_rwlock_unlock(&lock); return 0; }
        int main(void) { pthread_t all[COUNT];
                         for (int i = 0; i < COUNT; i++) pthread_create(&all[i], 0, look, 0);
                         for (int i = 0; i < COUNT; i++) pthread_join(all[i], 0); }""")
    assert unweave("run", path, "-DCOUNT=9", *EXHAUSTIVE).passed()["schedules"] == 1
    refused = unweave("run", path, "-DCOUNT=70", *EXHAUSTIVE)
    assert refused.status == 2 and "at most 64 threads" in refused.errors


PUSHES = """#include <pthread.h>
#include <stdatomic.h>
#include <assert.h>
#include <stdio.h>
static struct node { struct node *next; int tries; } nodes[2];
static struct node *_Atomic top;
static void *push(void *data) {
    struct node *node = data, *old = atomic_load(&top);
    do { node->next = old;
#ifdef COUNT
    assert(++node->tries < 5);
#endif
#ifdef SCAN
    sscanf(&"1\\0002\\0003\\0004\\0005"[2 * node->tries], "%d", &node->tries);
    assert(node->tries < 5);
#endif
    } while (!atomic_compare_exchange_weak(&top, &old, node));
    return 0;
}
int main(void) {
    pthread_t other;
    pthread_create(&other, 0, push, nodes);
    push(nodes + 1);
    pthread_join(other, 0);
    assert(top->next && !top->next->next);
}
"""


def test_a_retry_loop_rests_if_its_plain_writes_change_nothing(unweave, write):
    path = write("pushes.c", PUSHES)
    assert unweave("run", path, "--strategy", "exhaustive", "--seeds", 10000).passed()["complete"]
    assert unweave("run", path, "--strategy", "exhaustive", "-DCOUNT").failure["kind"] == "assertion"
    assert unweave("run", path, "--strategy", "exhaustive", "-DSCAN").failure["kind"] == "assertion"
