"""The command line: its reports, its errors and its manners."""
import json
import os
import pty
import re
import shlex
import signal
import subprocess
from xml.etree import ElementTree

import pytest
from conftest import CASES
from tool import ROOT, UNWEAVE

COUNTER, PUBLISH = CASES / "core/counter.c", CASES / "core/publish.c"


def command(*words, **more):
    return subprocess.run([UNWEAVE, *words], capture_output=True, text=True, timeout=120, **more)


def test_json_on_standard_output_has_the_promised_fields(tmp_path):
    done = command("run", PUBLISH, "--json", "-", cwd=tmp_path)
    report = json.loads(done.stdout)
    [failure], [target] = report["failures"], report["targets"]
    assert done.returncode == 1 and "data-race" in done.stderr
    assert (report["format"], report["result"], report["complete"]) == (1, "fail", False) and report["calibration"] > 0
    assert (target["path"], target["result"], target["schedules"]) == (str(PUBLISH), "fail", int(failure["seed"]))
    assert failure["target"] == str(PUBLISH) and "`payload`" in failure["message"]
    assert re.fullmatch("[0-9a-f]{16}", failure["digest"]) and re.fullmatch("[0-9a-f]{16}", report["digest"])
    assert failure["report"].startswith("reports/") and (tmp_path / failure["report"]).read_text() in done.stderr


def test_a_race_report_shows_both_sides(unweave):
    text = unweave("run", PUBLISH).text
    for part in ["payload = 42;", "seen = payload;", "in produce, ", "in main, ", "stores 1 to `ready` (relaxed)"]:
        assert part in text


def test_a_stale_read_names_the_store_that_it_missed(unweave):
    call = unweave("run", CASES / "search/store_buffer.c")
    assert "read the stale value 0; the store at store_buffer.c:14 was not yet visible" in call.text


def test_the_printed_replay_command_works_in_a_shell(unweave, write, tmp_path):
    write("it's $(odd) 名前/main file.c", "#include <assert.h>\nint check(const char *);\n"
          "int main(int count, char **words) { assert(check(words[1])); }")
    write("other.c", "#include <string.h>\nint check(const char *word) { return strcmp(word, WORD); }")
    failure = unweave("run", "it's $(odd) 名前/main file.c", "other.c", '-DWORD="a; b"', "--memory", "sc",
                      "--", "a; b").failure
    done = subprocess.run(failure["replay"], shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1 and failure["digest"] in done.stdout and "--memory" in shlex.split(failure["replay"])
    assert unweave("run", failure["scenario"], cwd="/").failure["location"] == "main file.c:3"


def test_junit_keeps_the_programs_text_as_text(unweave, write, tmp_path):
    odd = write("a<&>.c", '#include <assert.h>\n#include <stdio.h>\n'
                'int main(void) { puts("]]>\\033\\xff"); assert(1 < 0 && "\\"&"); }')
    write("good.scn", f"program {COUNTER}")
    assert unweave("run", odd, "good.scn", "--junit", "junit.xml").status == 1
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("2", "1")
    failure = suite.find("testcase/failure")
    assert "1 < 0 &&" in failure.get("message") and "]]>\\x1b\\xff" in failure.text


@pytest.mark.parametrize("words, message", [
    (["run", "missing.c"], "missing.c: No such file"),
    (["run"], "needs a target"),
    (["rnu", COUNTER], "did you mean 'run'?"),
    (["run", COUNTER, "--seedz", "5"], "did you mean '--seeds'?"),
    (["run", COUNTER, "--seeds"], "--seeds needs a value"),
    (["run", COUNTER, "--seeds", "0"], "not a whole number"),
    (["run", COUNTER, "--seed", "18446744073709551615", "--seeds", "2"], "pass the largest"),
    (["run", COUNTER, "--jobs", "-1"], "not a whole number"),
    (["run", COUNTER, "-j0"], "--jobs: '0' is not a whole number"),
    (["run", COUNTER, "--time", "30"], "not a duration"),
    (["run", COUNTER, "--shard", "3/2"], "I from 1 to N"),
    (["run", COUNTER, "--strategy", "pcts"], "did you mean 'pct'?"),
    (["run", COUNTER, "--preemptions", "2"], "exhaustive"),
    (["run", COUNTER, "--strategy", "exhaustive", "--shard", "1/2"], "shards"),
    (["run", COUNTER, "--gdb"], "does not take --gdb"),
    (["run", COUNTER, "--json", "/dev/full"], "cannot write /dev/full"),
    (["run", "/bin/true"], "not linked by `unweave cc`"),
    (["run", ROOT / "Makefile"], "not a C file"),
    (["run", ROOT / "runtime"], "no .scn file"),
    (["replay", COUNTER], "needs --seed"),
    (["replay", COUNTER, "-DSTEPS=1", "--strategy", "exhaustive", "--seed", "7"], "ends before"),
    (["shrink", COUNTER, "--seed", "1", "-o", "x.scn"], "nothing to shrink"),
    (["graph", COUNTER, "--seed", "1", "-o", "x.sgv"], "did you mean '.svg'?"),
    (["graph", COUNTER, "--seed", "1", "-o", "x.svg", "--view", "thread"], "did you mean 'threads'?"),
    (["cc", "-shared", COUNTER], "static"),
])
def test_bad_usage_gets_one_line(words, message, tmp_path):
    done = command(*words, cwd=tmp_path)
    assert done.returncode == 2 and message in done.stderr and done.stderr.count("\n") == 1


@pytest.mark.parametrize("source, message", [
    ("int main(void) {\n  return missing;\n}\n", "bad.c:2:10: error"),
    ("void gone(void);\nint main(void) { gone(); }\n", "undefined symbol: gone"),
])
def test_a_program_that_does_not_build(unweave, write, source, message):
    call = unweave("run", write("bad.c", source))
    assert call.status == 2 and message in call.errors and "built-in" not in call.errors


def test_a_time_budget_lifts_the_default_count(unweave):
    assert unweave("run", COUNTER, "--time", "1s").passed()["schedules"] > 1000
    assert unweave("run", COUNTER, "--time", "1h", "--seeds", 5).passed()["schedules"] == 5


def test_every_crash_is_survived(unweave, write):
    path = write("crash.c", "#include <stdlib.h>\n"
                 "int main(void) { if (arc4random() % 4 == 0) *(volatile int *)8 = 1; }")
    call = unweave("run", path, "--keep-going", "--seeds", 200)
    assert call.report["schedules"] == 200 and 20 < call.failure["count"] < 90


def test_progress_on_a_terminal_and_a_summary_on_ctrl_c(tmp_path):
    terminal, other_end = pty.openpty()
    child = subprocess.Popen([UNWEAVE, "run", COUNTER, "--time", "60s", "--json", tmp_path / "report.json"],
                             stdout=subprocess.PIPE, stderr=other_end, text=True)
    os.close(other_end)
    assert re.search(rb"\rcounter.c: \d+ schedules", os.read(terminal, 4096))
    workers = open(f"/proc/{child.pid}/task/{child.pid}/children").read().split()
    child.send_signal(signal.SIGINT)
    summary = child.communicate(timeout=30)[0]
    report = json.loads((tmp_path / "report.json").read_text())
    assert child.returncode == 130 and report["interrupted"]
    assert report["result"] == "fail" and report["targets"][0]["error"] == "interrupted"
    assert "INTERRUPTED" in summary and f"{report['schedules']:,} schedules" in summary
    assert workers and not any(os.path.exists(f"/proc/{worker}") for worker in workers)


@pytest.mark.parametrize("source, variable, line", [
    ("#include <assert.h>\nint value = 42;\nstatic void check(void) {\n  assert(value < 0);\n}\n"
     "int main(void) { check(); }", "value", 4),
    ("#include <string.h>\nint value = 42; char *volatile nothing;\nint main(void) {\n\n  return strtok(nothing + 8, "
     "\"x\") != 0;\n}", "value", 5),
    ("int value = 42, *volatile nothing;\nint main(void) {\n  *nothing = value;\n}", "value", 3),
    ("#include <pthread.h>\n#include <unistd.h>\nint value = 42;\nvoid *hang(void *unused) {\n  pause();\n"
     "  return 0;\n}\nint main(void) { pthread_t t; pthread_create(&t, 0, hang, 0); sleep(1); pthread_join(t, 0); }",
     "value", 5),
])
def test_gdb_stops_at_the_failing_line(unweave, write, source, variable, line):
    call = unweave("replay", write("broken.c", source), "--seed", 1, "--gdb", input=f"frame\nprint {variable}\n")
    assert re.search(rf"\(gdb\) #\d+ .* at .*broken.c:{line}\n", call.text) and "$1 = 42" in call.text


@pytest.mark.parametrize("flag", ["-std=c89", "-std=c2x", "-O0", "-O3", "-D_FORTIFY_SOURCE=2"])
def test_other_dialects_and_levels(unweave, write, flag):
    path = write("own.c", "#include <stdio.h>\n#include <stdlib.h>\nstatic char pool[64];\nint calls;\n"
                 "void *malloc(size_t size) { return pool + size + calls++; }\n"
                 'int main(void) { char text[9]; sprintf(text, "%d", 5); return !malloc(1) || calls != 1; }\n')
    assert unweave("run", path, flag, "-pedantic", "-Werror", "--seeds", 5).passed()


def test_code_that_cannot_be_seen_is_named(unweave, write, tmp_path):
    subprocess.run(["gcc", "-c", write("hidden.c", "int hidden(void) { return 0; }")], cwd=tmp_path, check=True)
    subprocess.run(["gcc", "-shared", "-fPIC", write("far.c", "int far(void) { return 0; }"), "-o", "libfar.so"],
                   cwd=tmp_path, check=True)
    path = write("main.c", "int hidden(void), far(void);\nint main(void) { return hidden() + far(); }")
    notes = unweave("run", path, "hidden.o", "libfar.so").passed()["targets"][0]["notes"]
    assert len(notes) == 2 and "libfar.so" in notes[0] and "hidden" in notes[1]
    racy = write("racy.c", PUBLISH.read_text() + 'void f(void) { __asm__ volatile("lock; addl $0, (%rsp)"); }\n')
    assert "inline assembly" in unweave("run", racy).text and "inline assembly" not in unweave("run", PUBLISH).text


def test_the_demo(tmp_path):
    for folder in ["scenarios", "runtime"]:
        (tmp_path / folder).symlink_to(ROOT / folder)
    done = subprocess.run([ROOT / "scripts/demo", UNWEAVE], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.count("data-race: ") == 2 and "--seed" in done.stdout
    assert "runtime/fiber/worker.c" in done.stdout and "`fiber->" in done.stdout
    assert "data-race" in "".join(ElementTree.parse(tmp_path / "reports/work_stealing.svg").getroot().itertext())


def test_a_loop_of_sleeps_takes_just_their_sum(unweave, write):
    path = write("naps.c", "#include <stdio.h>\n#include <time.h>\n#include <unistd.h>\nint main(void) {\n"
                 "time_t began = time(0);\nfor (int i = 0; i < 30000; i++) usleep(1000);\n"
                 'printf("took %ld s\\n", time(0) - began);\n}')
    assert "took 30 s" in unweave("replay", path, "--seed", 1, "--timers", "exact").text
