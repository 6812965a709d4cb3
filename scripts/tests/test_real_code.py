"""Debian's C thread pool and its example, unedited."""
from pathlib import Path

POOL = Path("/usr/share/cthreadpool/thpool.c")
PROGRAM = [POOL, "/usr/share/doc/cthreadpool-dev/examples/example.c", "-I/usr/include/cthreadpool"]


def source_line(failure):
    name, line = failure["location"].split(":")
    assert name == POOL.name
    return POOL.read_text().splitlines()[int(line) - 1]


def test_its_races_are_on_its_volatile_counters_and_replay(unweave):
    failures = unweave("run", *PROGRAM, "--keep-going", "--seeds", 300).report["failures"]
    assert failures and any("num_threads_alive" in failure["message"] for failure in failures)
    for failure in failures:
        assert failure["kind"] == "data-race"
        member = failure["message"].split("`")[1].replace("->", ".").split(".")[-1]
        assert member in ("num_threads_alive", "threads_keepalive", "len") and member in source_line(failure)
        assert unweave("replay", *PROGRAM, "--seed", failure["seed"]).failure["digest"] == failure["digest"]


def test_with_races_allowed_each_verdict_is_true(unweave):
    """It has one real failure: thpool_destroy frees the pool once the count of live workers is 0,
    which the last worker makes it before it unlocks the pool's mutex."""
    report = unweave("run", *PROGRAM, "--races", "allow", "--keep-going").report
    assert report["schedules"] == 1000
    [failure] = report["failures"]
    assert failure["kind"] == "use-after-free" and failure["count"] < 100
    assert "pthread_mutex_unlock(&thpool_p->thcount_lock)" in source_line(failure)


def test_a_copy_without_that_failure_passes(unweave, write):
    fixed = POOL.read_text().replace("\t/* Job queue cleanup */", "pthread_mutex_lock(&thpool_p->thcount_lock);"
                                     "pthread_mutex_unlock(&thpool_p->thcount_lock);")
    assert unweave("run", write("thpool.c", fixed), *PROGRAM[1:], "--races", "allow", "--seeds", 5000).passed()
