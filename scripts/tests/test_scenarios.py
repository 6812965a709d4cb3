"""Scenario files: their syntax, their expectations and their pins."""
import shutil

import pytest
from conftest import CASES
from tool import ROOT

ECHO = """#include <stdio.h>
#include <stdlib.h>
int main(int count, char **words) {
    for (int i = 1; i < count; i++) printf("%s\\n", words[i]);
    if (getenv("LAST")) puts(getenv("LAST"));
    return 3;
}
"""
STORY = """# A comment.
program "дом и 家/echo it.c" -DUNUSED
args one "  two # three" ''
env LAST=end
seeds 7

expect output
  one
    two # three

  end
expect exit 3
"""
UNEXPECTED = '#include <unweave/testing.h>\nint main(int count, char **words) {\n  UW_PROBE("ran");\n' \
    '  if (count > 1) UW_PROBE("had words");\n  return UW_FAULT("disk full") && count > 2;\n}\n'


@pytest.fixture
def story(write):
    write("дом и 家/echo it.c", ECHO)
    return lambda text: write("story.scn", text)


@pytest.mark.parametrize("saved", [
    STORY, STORY.replace("\n", "\r\n"), STORY.replace("\n", "\r"), "\ufeff" + STORY, STORY.rstrip(),
    STORY.encode("utf-16"), STORY.encode("utf-16-be"), ("\ufeff" + STORY.replace("\n", "\r\n")).encode("utf-16-be"),
    STORY.replace("\n", " \t\n"), STORY.replace("\n  ", "\n\t").replace("seeds ", "seeds\t"),
    STORY.replace("program", "PROGRAM").replace("expect output", "Expect OUTPUT").replace("expect exit", "eXpect Exit"),
    STORY.replace('"дом и 家/echo it.c"', "дом и 家/echo it.c"), STORY.replace("\n", "\n  "),
    STORY.replace("  one\n", "  one\n# between\n"), STORY.encode().replace(b"A comment", b"caf\xe9"),
], ids=range(15))
def test_it_means_the_same_however_it_is_saved(unweave, story, saved):
    plain = unweave("run", story(STORY), cwd="/").passed()
    assert plain["schedules"] == 7 and unweave("run", story(saved), cwd="/").passed() == plain
    assert unweave("run", story(saved), "--", "other").failure["kind"] == "expectation"


@pytest.mark.parametrize("old, new, line, message", [
    ("seeds 7", "seesd 7", 5, "did you mean 'seeds'?"),
    ("seeds 7", "seeds seven", 5, "not a whole number"),
    ("seeds 7", "seeds 7 8", 5, "unexpected '8'"),
    ("seeds 7", "seeds 7\nseeds 8", 6, "already given on line 5"),
    ("seeds 7", "at 5 break", 5, "not a duration"),
    ("seeds 7", "at 5ms brake", 5, "did you mean 'break'?"),
    ("seeds 7", "expect failure dead-lock", 5, "did you mean 'deadlock'?"),
    ("seeds 7", "args \"open", 5, "never closed"),
    ("seeds 7", "pin\n  run main until lod in f", 6, "did you mean 'load'?"),
    ("seeds 7", "pin\n  let main raed initial", 6, "did you mean 'read'?"),
    ("seeds 7", "pin", 5, "indented"),
    ("expect exit 3", "expect exti 3", 12, "did you mean 'exit'?"),
    ("expect exit 3", "expect exit 256", 12, "from 0 to 255"),
    ("echo it.c", "gone.c", 2, "no file 'дом и 家/gone.c'"),
    ("program", "# program", 1, "no `program`"),
    ("A comment", "\0", 1, "not a text file"),
])
def test_a_bad_line_is_named(unweave, story, old, new, line, message):
    story(STORY.replace(old, new))
    call = unweave("run", "story.scn")
    assert call.status == 2 and call.errors.startswith(f"unweave: story.scn:{line}: ") and message in call.errors
    assert call.errors.count("\n") == 1


@pytest.mark.parametrize("old, new, kind, message", [
    ("  one\n", "  uno\n", "expectation", 'line 1 is "one", not "uno"'),
    ("  end\n", "", "expectation", "should end before line 3"),
    ("  end\n", "  end\n  more\n", "expectation", "ends before line 5"),
    ("expect exit 3", "", "exit", "status 3, not 0"),
    ("seeds 7", "seeds 7\nexpect failure deadlock", "expectation", "none of 7 schedules failed with deadlock"),
    ("expect exit 3", "expect failure deadlock", "exit", "status 3"),
])
def test_an_unmet_expectation_fails(unweave, story, old, new, kind, message):
    failure = unweave("run", story(STORY.replace(old, new))).failure
    assert failure["kind"] == kind and message in failure["message"]


def test_a_folder_and_overriding_options(unweave, write):
    write("all/b/race.scn", f"program {CASES}/core/publish.c\nexpect failure data-race\n")
    write("all/a.SCN", f"program {CASES}/core/publish.c\nraces allow\nmemory sc\nseeds 50\n")
    report = unweave("run", "all").passed()
    assert [target["path"] for target in report["targets"]] == ["all/a.SCN", "all/b/race.scn"]
    assert unweave("run", "all", "--races", "fail", "--seeds", 1000).failure["target"] == "all/a.SCN"


@pytest.mark.parametrize("body, status", [
    ("pause();", 130),
    ("for (;;);", 130),
    ("signal(SIGINT, note); return sleep(100) + seen;", 99),
    ("signal(SIGINT, SIG_IGN); return sleep(100) + 5;", 5),
    ("sigset_t s; int n; sigfillset(&s); sigprocmask(SIG_BLOCK, &s, 0); sleep(9); sigwait(&s, &n); return n;", 2),
    ("sem_init(&post, 0, 0); signal(SIGINT, wake); return sem_wait(&post) + 3;", 3),
    ("sem_init(&post, 0, 0); signal(SIGINT, wake); siginterrupt(SIGINT, 1); return sem_wait(&post) + 3;", 2),
    ("__sysv_signal(SIGINT, note); pause(); return signal(SIGINT, note) == SIG_DFL ? 4 : 0;", 4),
    ("signal(SIGINT, leave); if (!sigsetjmp(place, 1)) pause();"
     "sigset_t s; sigprocmask(SIG_BLOCK, 0, &s); return 6 + sigismember(&s, SIGINT);", 6),
])
def test_a_break_is_sigint_to_a_plain_program(unweave, write, body, status):
    write("plain.c", "#include <semaphore.h>\n#include <setjmp.h>\n#include <signal.h>\n#include <unistd.h>\n"
          "volatile sig_atomic_t seen; sem_t post; sigjmp_buf place;\n"
          "void wake(int number) { sem_post(&post); }\nvoid leave(int number) { siglongjmp(place, 1); }\n"
          f"void note(int number) {{ seen = 1; }}\nint main(void) {{ {body} }}")
    unweave("run", write("plain.scn", f"program plain.c\nseeds 20\nat 1.5 s break\nexpect exit {status}")).passed()


def test_probes_and_faults(unweave, write):
    path = write("marks.c", UNEXPECTED)
    assert unweave("run", path).passed()["targets"][0]["unreached_probes"] == ['"had words" (marks.c:4)']
    assert unweave("run", path, "--", "a").passed()["targets"][0]["unreached_probes"] == []
    faulted = unweave("run", path, "--", "a", "b")
    assert faulted.failure["faults"] == 1 and 'is given the fault "disk full"' in faulted.text
    assert unweave("run", faulted.failure["scenario"]).report["schedules"] == 1
    for name, message in [("had words", "reached the probe"), ("rna", 'did you mean "ran"')]:
        failure = unweave("run", write("marks.scn", f"program marks.c\nexpect probe {name}")).failure
        assert message in failure["message"] and failure["location"] == "marks.scn:2"


def test_lost_update_shrinks_to_one_preemption_from_any_seed(unweave, tmp_path):
    path = shutil.copy(CASES / "core/lost_update.c", tmp_path)
    for strategy in ("random", "pct", "pos", "urw", "site"):
        for first in (1, 1001, 2001):
            seed = unweave("run", path, "--strategy", strategy, "--seed", first).failure["seed"]
            failure = unweave("shrink", path, "--strategy", strategy, "--seed", seed, "-o", "small.scn").failure
            assert (failure["preemptions"], failure["faults"]) == (1, 0)
            assert (tmp_path / "small.scn").read_text().count(" until store") == 1


@pytest.fixture
def saved(unweave, write):
    """A shrunk scenario for a copy of a program, and a way to edit that copy."""
    def save(name):
        path = write("src/program.c", (CASES / name).read_text())
        failure = unweave("run", path).failure
        unweave("shrink", path, "--seed", failure["seed"], "-o", "saved/small.scn")
        return lambda old, new: path.write_text(path.read_text().replace(old, new))
    return save


@pytest.mark.parametrize("name", ["core/lost_update.c", "search/deque_fence.c"])
def test_a_saved_scenario_outlasts_edits_and_a_move(unweave, saved, tmp_path, name):
    edit = saved(name)
    edit("#include <assert.h>", "// More\n// comments.\n#include <assert.h>")
    edit("int main(void) {", "static atomic_int calls;\nvoid unrelated(void) { calls++; calls = calls; }\n"
         "int main(void) {\n    unrelated();")
    (tmp_path / "moved").mkdir()
    for folder in ("src", "saved"):
        shutil.move(tmp_path / folder, tmp_path / "moved")
    for level in ("-O0", "-O2"):
        call = unweave("run", "moved/saved/small.scn", level)
        assert call.failure["kind"] == "assertion" and call.report["schedules"] == 1 and "note:" not in call.text
    assert unweave("replay", "moved/saved/small.scn").failure["kind"] == "assertion"


def test_once_fixed_it_says_where_it_stops_fitting_and_searches_on(unweave, saved):
    saved("core/lost_update.c")
    call = unweave("run", "saved/small.scn", "-DFIXED")
    assert call.passed()["schedules"] == 1000 and "small.scn:" in call.text and "stop fitting" in call.text


def test_after_a_rename_it_still_finds_the_bug(unweave, saved):
    saved("core/lost_update.c")("hit", "bump")
    call = unweave("run", "saved/small.scn")
    assert call.failure["kind"] == "assertion" and "no such thread" in call.text


PINNED = """#define _GNU_SOURCE
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unweave/testing.h>
atomic_int value;
void publish(int number) { atomic_store_explicit(&value, number, memory_order_relaxed); }
void *writer(void *unused) { publish(1); publish(2); UW_PROBE("half way"); publish(3); return unused; }
int main(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, writer, NULL);
    pthread_setname_np(thread, "scribe");
    printf("%d\\n", atomic_load_explicit(&value, memory_order_relaxed));
    pthread_join(thread, NULL);
}
"""


@pytest.mark.parametrize("steps, printed", [
    (["run main"], 0),
    (["run main until load", "run writer", "run main"], 3),
    (["run main until load in main", "run writer.1 until 2nd store in publish", "run main"], 1),
    (["run main until load", 'run scribe until probe "half way"', "run main"], 2),
    (["run main until load", "run writer", "let main read initial", "run main"], 0),
    (["run main until load", "run writer", "let main read 2nd writer in publish", "run main"], 2),
])
def test_every_seed_obeys_a_pin(unweave, write, steps, printed):
    write("pinned.c", PINNED)
    pins = "".join(f"  {step}\n" for step in steps)
    call = unweave("run", write("pinned.scn", f"program pinned.c\npin\n{pins}expect output\n  {printed}\n"))
    assert call.passed()["schedules"] == 1000 and "stop fitting" not in call.text


def test_a_pin_cannot_force_a_forbidden_read(unweave, write):
    write("pinned.c", PINNED)
    path = write("pinned.scn", "program pinned.c\nmemory sc\npin\n  run main until load\n  run writer\n"
                 "  let main read initial\n  run main\nexpect output\n  3\n")
    assert "pinned.scn:6: the pinned steps stop fitting" in unweave("run", path).passed()["targets"][0]["notes"][0]


def test_a_pinned_spinner_is_no_livelock(unweave, write):
    path = write("spin.scn", f"program {CASES}/core/spin.c -DFIXED\nseeds 3\npin\n  run main until join\n")
    assert "loops without getting there" in unweave("run", path).passed()["targets"][0]["notes"][0]


def test_scenarios_saved_by_earlier_versions_still_fit(unweave):
    paths = sorted((ROOT / "scripts/tests/saved").glob("*.scn"))
    for path in paths:
        call = unweave("run", path)
        assert call.failure["kind"] in path.read_text().splitlines()[0]
        assert call.report["schedules"] == 1 and "stop fitting" not in call.text
    assert paths


def test_shrinking_does_not_invent_a_livelock_by_starving_a_thread(unweave, write):
    path = write("count.c", """
        #include <pthread.h>
        #include <stdatomic.h>
        atomic_int done, polls;
        void *finish(void *unused) { done = done + 1; return unused; }
        int main(void) {
            pthread_t threads[2];
            for (int i = 0; i < 2; i++) pthread_create(&threads[i], 0, finish, 0);
            while (done != 2) polls++;
        }""")
    failure = unweave("run", path, "--max-steps", 3000).failure
    assert failure["kind"] == "livelock" and "run finish." in open(failure["scenario"]).read()
    assert unweave("run", failure["scenario"]).report["schedules"] == 1


def test_faults_can_outlast_a_retry_loop_but_not_an_endless_one(unweave, write):
    path = write("retry.c", '#include <unweave/testing.h>\nint main(void) {\n  long tries = 0;\n'
                 '  while (UW_FAULT("busy")) tries++;\n  return tries >= LIMIT;\n}\n')
    assert unweave("run", path, "-DLIMIT=50").failure["faults"] == 50
    assert unweave("run", path, "-DLIMIT=100000").passed()
