"""A schedule is a function of program, options and seed, and of nothing else."""
import shutil
import subprocess

import pytest
from conftest import CASES
from tool import ROOT, UNWEAVE

# It prints addresses of each kind and uses libc's state, so that all of them are in its digest.
PROGRAM = r"""
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include "step.h"
static atomic_int turn;
static _Thread_local int own;
static void *work(void *unused) {
    int uninitialised[4], *block = malloc(atomic_fetch_add(&turn, STEP) + 8);
    usleep(arc4random_uniform(2000));
    printf("%p %p %p %p %p %s %d %d %d\n", (void *)&turn, (void *)&own, (void *)block, (void *)&block,
           (void *)__FILE__, __FILE__, rand(), *block, uninitialised[own]);
    return unused;
}
int main(int count, char **arguments) {
    pthread_t threads[3];
    printf("%p %s %p\n", (void *)arguments, arguments[0], (void *)getenv("PATH"));
    for (int i = 0; i < 3; i++) pthread_create(&threads[i], NULL, work, NULL);
    for (int i = 0; i < 3; i++) pthread_join(threads[i], NULL);
    assert(count == 1 || arc4random_uniform(3000));
}
"""
WAVERING = """
#include <stdatomic.h>
#include <x86intrin.h>
static atomic_llong stamp;
int main(void) {
    stamp = 1;
    stamp = ({ unsigned low; __asm__ volatile("rdtsc" : "=a"(low) : : "rdx"); low; }); // the intrinsic is simulated
    return %s;
}
"""


@pytest.fixture
def program(write):
    write("one/step.h", "#define STEP 24\n")
    return write("one/program.c", PROGRAM)


def digest(call):
    return int(call.passed()["digest"], 16)


def test_jobs_and_shards(unweave, program):
    whole = digest(unweave("run", program, "--seeds", 3000, "--jobs", 1))
    assert digest(unweave("run", program, "--seeds", 3000, "--jobs", 5)) == whole
    shards = [unweave("run", program, "--seeds", 3000, "--shard", f"{i}/7") for i in range(1, 8)]
    assert sum(map(digest, shards)) % 2**64 == whole and sum(call.report["schedules"] for call in shards) == 3000
    assert digest(unweave("run", program, "--seeds", 3000, "--seed", 2)) != whole


def test_first_or_ten_thousandth(unweave, program):
    before, upto = (digest(unweave("run", program, "--seeds", count, "--jobs", 1)) for count in (9999, 10000))
    alone = digest(unweave("run", program, "--seed", 10000, "--seeds", 1))
    assert (upto - before) % 2**64 == alone == digest(unweave("replay", program, "--seed", 10000))


def test_folders_environment_and_installation(unweave, program, tmp_path):
    whole = digest(unweave("run", program))
    moved = shutil.copytree(program.parent, tmp_path / ("longer " * 20) / "путь")
    assert digest(unweave("run", "program.c", cwd=moved, env={"PADDING": "x" * 100000})) == whole
    home = tmp_path / ("elsewhere" * 20)
    for part in ("bin", "lib", "include"):
        shutil.copytree(ROOT / "build" / part, home / part)
    done = subprocess.run([home / "bin/unweave", "run", program, "--json", "-"], capture_output=True, text=True)
    assert f'"digest": "{whole:016x}"' in done.stdout


def test_the_lowest_failing_seed_whatever_the_jobs(unweave, program):
    reports = [unweave("run", program, "--seeds", 100000, "--jobs", jobs, "--", "fail").report for jobs in (1, 2, 7)]
    assert reports[0] == reports[1] == reports[2]
    assert int(reports[0]["failures"][0]["seed"]) == reports[0]["schedules"] > 100


def test_keep_going_counts_alike_whatever_the_jobs(unweave):
    one, many = (unweave("run", CASES / "core/refcount.c", "--keep-going", "--jobs", jobs).report for jobs in (1, 4))
    assert one == many and one["schedules"] == 1000
    assert {failure["kind"] for failure in one["failures"]} == {"data-race", "use-after-free"}
    assert len({(each["kind"], each["location"]) for each in one["failures"]}) == len(one["failures"])


def test_memory_is_flat_over_a_million_schedules():
    def peak_kib(seeds):
        done = subprocess.run(["time", "-f", "%M", UNWEAVE, "run", CASES / "core/counter.c", "--jobs", "1",
                               "--seeds", str(seeds)], capture_output=True, text=True, check=True)
        return int(done.stderr.split()[-1])
    peak_kib(1)  # the compiler is larger than either
    assert peak_kib(1000000) < peak_kib(1000) + 4096


def test_memory_is_flat_within_one_long_schedule(write):
    path = write("long.c", """
        #include <pthread.h>
        #include <stdatomic.h>
        #include <stdlib.h>
        atomic_int value;
        void *work(void *count) {
            for (int i = atoi(count); i > 0; i--) {
                atomic_store_explicit(&value, i, memory_order_release);
                atomic_load_explicit(&value, memory_order_acquire);
                atomic_thread_fence(memory_order_seq_cst);
            }
            return 0;
        }
        int main(int count, char **words) {
            pthread_t t; pthread_create(&t, 0, work, words[1]); work(words[1]); pthread_join(t, 0);
        }""")

    def peak_kib(rounds):
        done = subprocess.run(["time", "-f", "%M", UNWEAVE, "run", path, "--seeds", "1", "--", str(rounds)],
                              capture_output=True, text=True, check=True)
        return int(done.stderr.split()[-1])
    peak_kib(1)
    assert peak_kib(1000000) < peak_kib(100000) + 4096


def test_check_determinism_passes_a_faithful_program(unweave, program):
    assert digest(unweave("run", program, "--check-determinism")) == digest(unweave("run", program))


def test_check_determinism_names_the_step(unweave, write):
    path = write("wavering.c", WAVERING % "0")
    unweave("run", path).passed()
    failure = unweave("run", path, "--check-determinism").failure
    assert (failure["kind"], failure["location"]) == ("nondeterminism", "wavering.c:7")
    assert "step 3" in failure["message"]
    again = unweave("replay", path, "--check-determinism", "--seed", failure["seed"])
    assert again.failure["digest"] == failure["digest"]


def test_a_failure_that_does_not_replay_says_so(unweave, write):
    path = write("wavering.c", WAVERING % "stamp / 64 % 255 + 1")
    kinds = {unweave("run", path).failure["kind"] for _ in range(3)}
    assert "nondeterminism" in kinds
