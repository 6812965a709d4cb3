"""Recording a trace, its file, and `expect trace`."""
import json
import re
import subprocess

import pytest
from tool import ROOT

EXAMPLES = ROOT / "runtime/examples"
SAVED = ROOT / "scripts/tests/saved/pipeline.jsonl"
HEADER = '{"format":"unweave-trace","version":1,"platform":"linux","left_out":0}\n'
TICK = '{"time_ns":1,"thread":0,"kind":"tick","machine":"7"}\n'
END = '{"kind":"end","events":1}\n'


def build(source, folder):
    subprocess.run(["gcc", "-std=c11", "-pthread", "-I", ROOT / "build/include", source,
                    ROOT / "build/lib/libunweave.a", "-o", folder / "program"], check=True)
    return folder / "program"


def load(path):
    """Returns the header and the events of a file that has to be whole, and safe for any JSON tool."""
    header, *events, end = map(json.loads, path.read_bytes().decode("utf-8").rstrip("\n").split("\n"))
    events = [event for event in events if event["kind"] != "thread"]
    assert (header["format"], header["version"]) == ("unweave-trace", 1)
    assert end == {"kind": "end", "events": len(events)}
    assert header["left_out"] == sum(event["events"] for event in events if event["kind"] == "gap")
    assert all(value < 2**53 for event in events for value in event.values() if isinstance(value, int))
    times = [event["time_ns"] for event in events]
    assert times == sorted(times)
    return header, events


def of_kind(events, kind, field):
    return [event[field] for event in events if event["kind"] == kind]


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    return build(ROOT / "scripts/tests/linux/recording.c", tmp_path_factory.mktemp("recording"))


@pytest.fixture
def record(cases, tmp_path):
    def call(case, status=0):
        done = subprocess.run([cases, case], cwd=tmp_path, capture_output=True, text=True, timeout=60)
        assert done.returncode == status, done.stderr
        return done
    return call


@pytest.fixture
def draw(unweave, tmp_path):
    def call(path, view):
        done = unweave("graph", path, "--view", view, "-o", "view.svg")
        assert done.passed() and not done.errors
        return " ".join(re.sub("<[^>]*>", " ", (tmp_path / "view.svg").read_text()).split())
    return call


@pytest.fixture
def reread(unweave, write, tmp_path):
    """What the command makes of a file's text."""
    def call(text):
        done = unweave("graph", write("in.jsonl", text), "-o", "out.jsonl")
        assert done.passed() and not done.errors
        return load(tmp_path / "out.jsonl")
    return call


# ---- Recording

def test_two_threads_are_drawn_from_their_trace(tmp_path, draw):
    subprocess.run([build(EXAMPLES / "pipeline.c", tmp_path), "run.jsonl"], cwd=tmp_path, check=True, timeout=60)
    header, events = load(tmp_path / "run.jsonl")
    assert (header["platform"], header["left_out"]) == ("linux", 0)
    assert dict(zip(of_kind(events, "app", "name"), of_kind(events, "app", "thread"))) == {"dashboard": 0, "server": 1}
    assert of_kind(events, "doorbell", "name") == ["subscribe"] * 4
    assert re.search("slow query.*cancelled", draw("run.jsonl", "ops"))
    assert {"dashboard", "chart", "search", "server", "disk"} <= set(draw("run.jsonl", "machines").split())
    assert re.search("main.*thread 1|thread 1.*main", draw("run.jsonl", "threads"))


def test_a_break_leaves_a_trace_of_the_whole_exit(record, draw):
    record("a_break", status=1)
    assert re.search("the recording starts.*registers an exit handler.*the break cancels.*asked for by the break.*"
                     "runs an exit handler.*the sweep closes the machine .*left.*left open.*the recording ends",
                     draw("break.jsonl", "lifecycle"))


def test_a_trace_that_cannot_be_saved_at_exit_is_warned_of(record):
    assert "the trace could not be saved: not found" in record("a_bad_path").stderr


def test_saves_amid_threads_and_breaks_are_whole(record, tmp_path):
    record("storm")
    for number in range(12):
        _, events = load(tmp_path / f"storm{number}.jsonl")
        made = set()
        for event in events:
            if event["kind"] == "app":
                made.add(event["machine"])
            assert event.get("machine") in made | {None}, (number, event)


def test_the_programs_own_signal_handler_may_trace(record, tmp_path):
    total = int(record("alarms").stdout)
    header, events = load(tmp_path / "alarms.jsonl")
    assert header["left_out"] + len(of_kind(events, "wake", "target")) == total


def test_a_slow_save_loses_nothing_and_the_next_shows_the_gap(record, tmp_path):
    record("a_slow_save")
    assert len(of_kind(load(tmp_path / "first.jsonl")[1], "wake", "target")) == 10000
    header, events = load(tmp_path / "second.jsonl")
    assert of_kind(events, "child", "name") == ["made meanwhile"] and sum(of_kind(events, "gap", "events")) > 10000
    assert header["left_out"] + len(of_kind(events, "wake", "target")) >= 30000


def test_any_name_makes_valid_json(record, tmp_path):
    record("odd_names")
    assert of_kind(load(tmp_path / "odd.jsonl")[1], "child", "name") == [
        '"\\\n\x01\x7f<b>', "naïve 😀", "\ufffd" * 8, "123456789 123456789 123456789", ""]


@pytest.mark.parametrize("compiler", ["clang", "gcc"])
def test_a_trace_point_that_is_off_is_one_branch(compiler, write):
    path = write("point.c", '#include "platform/platform.h"\nint costly(void);\n'
                 'int work(int value) { uw_trace(UW_TRACE_TICK, costly(), 0, "text"); return value; }')
    text = subprocess.run([compiler, "-O2", "-iquote", ROOT / "runtime", "-I", ROOT / "runtime/include", "-S", "-o",
                           "-", path], capture_output=True, text=True, check=True).stdout
    path_when_off = re.findall(r"^\t([a-z]\w*)", text[:re.search(r"\tret", text).start()], re.MULTILINE)
    assert [name for name in path_when_off if re.match("j|call|lock|xchg|mfence", name)] == ["jne"], text


HIDDEN_RACE = """#include <pthread.h>
#include <sched.h>
#include <unweave/unweave.h>
static int shared;
static void *start(void *unused) { shared = 1; uw_trace_start(10, NULL); uw_trace_save("one.jsonl"); return unused; }
int main(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, start, NULL);
    sched_yield();
    int seen = uw_trace_save("other.jsonl") ? 1 : shared;
    return pthread_join(thread, NULL) || !seen;
}"""

LATE_START = """#include <unweave/unweave.h>
int main(void) {
    uw_machine app = uw_machine_new_app(uw_loop_default(), &(uw_machine_spec){.name = "early"});
    if (uw_trace_start(1, NULL)) return 1;
    for (int i = 0; i < 3; i++) uw_machine_wake(app);
    char *text;
    if (uw_trace_save("trace.jsonl") || uw_file_read("trace.jsonl", &text, NULL)) return 1;
    for (char *at = text; *at; at++)
        if (*at < '0' || *at > '9') uw_printf("%c", *at);
    uw_free(text);
    return uw_machine_free(app);
}"""


@pytest.mark.parametrize("platform", ["linux", "firmware"])
def test_the_simulator_records_too(unweave, write, platform):
    write("late.c", LATE_START)
    unweave("run", write("late.scn", f"""program late.c\nplatform {platform}\nseeds 5\nleaks fail\nexpect output
  {{"format":"unweave-trace","version":,"platform":"simulator","left_out":}}
  {{"time_ns":,"thread":,"kind":"app","name":"early","machine":"","loop":""}}
  {{"time_ns":,"thread":,"kind":"gap","events":}}
  {{"time_ns":,"thread":,"kind":"wake","target":""}}
  {{"kind":"end","events":}}\n""")).passed()


def test_recording_in_the_simulator_hides_no_race(unweave, write):
    assert unweave("run", write("race.c", HIDDEN_RACE)).failure["kind"] == "data-race"


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_recording_in_the_simulator_adds_no_step(unweave, write, tmp_path, seed):
    program = write("either.c", f'#define main run\n#include "{EXAMPLES}/pipeline.c"\n#undef main\n'
                    "int main(int count, char **words) { return run(*words[1] - '0', words); }")

    def stream(count):
        unweave("graph", program, "--seed", seed, "-o", "seed.jsonl", "--", count).passed()
        return load(tmp_path / "seed.jsonl")[1]
    assert stream(2) == stream(1)


def test_a_long_schedule_keeps_its_machines_and_its_end(unweave, write, tmp_path):
    program = write("long.c", LATE_START.replace("i < 3", "i < 300000"))
    unweave("graph", program, "--seed", 1, "-o", "long.jsonl").passed()
    header, events = load(tmp_path / "long.jsonl")
    assert header["left_out"] + len(of_kind(events, "wake", "target")) == 300000 and header["left_out"]
    assert of_kind(events, "app", "name") == ["early"] and of_kind(events, "gone", "machine")


def test_continuations_are_drawn_from_a_file(unweave, draw):
    unweave("graph", EXAMPLES / "lookup.c", "--seed", 1, "-o", "lookup.jsonl").passed()
    assert re.search(r"an abort truncates.*await v3 w\d capability dies.*the recording ends",
                     draw("lookup.jsonl", "continuation"))


# ---- The file

def test_a_saved_trace_still_opens(reread, draw):
    assert reread(SAVED.read_bytes()) == load(SAVED)
    assert re.search("slow query.*cancelled", draw(SAVED, "ops"))


def respelled(text):
    return "".join(json.dumps({"later": [{"a": None}, 1e300, 10**30], **dict(reversed(json.loads(line).items()))},
                              separators=(" , ", "\t: ")).replace("kind", "\\u006bind") + " \n"
                   for line in text.splitlines())


@pytest.mark.parametrize("change", [
    lambda text: "\ufeff" + text, lambda text: text.replace("\n", "\r\n"), lambda text: text.replace("\n", "\r"),
    lambda text: "\n" + text.replace("\n", "\n \n"), lambda text: text.rstrip(), lambda text: text.encode("utf-16"),
    respelled, lambda text: re.sub(r'"(\d+)"', r"\1", text), lambda text: re.sub(r'(ns":\d+)', r"\1.0", text),
    lambda text: text.replace('"kind"', f'"long":"{"x" * 3_000_000}","kind"', 1),
], ids=["bom", "crlf", "cr", "blanks", "unended", "utf-16", "respelled", "plain ids", "reals", "huge line"])
def test_the_same_trace_spelled_otherwise(reread, change):
    assert reread(change(SAVED.read_text())) == load(SAVED)


def test_what_a_later_version_may_add_is_skipped_or_kept(reread, unweave):
    wait = '{"time_ns":2,"thread":4000000000,"kind":"wait","status":"too warm","status_number":77}\n'
    _, events = reread(HEADER + '{"kind":"melt","degrees":3}\n' + TICK + wait + END)
    assert [event["kind"] for event in events] == ["tick", "wait"] and events[1]["status_number"] == 77
    assert "skipped 1 event of a kind" in unweave("graph", "in.jsonl", "-o", "in.dot").text


def test_losses_keep_their_places_and_causes(unweave, write, tmp_path):
    gap = '{"time_ns":1,"thread":0,"kind":"gap","events":%d}\n'
    path = write("in.jsonl", HEADER + TICK + gap % 7 + TICK + gap % 2 + TICK + END.replace("1", "9"))
    text = unweave("graph", path, "-o", "out.jsonl").text
    assert "leaves out 9 events" in text and "4 events fewer than its end says" in text
    header, *lines = map(json.loads, (tmp_path / "out.jsonl").read_text().splitlines())
    assert header["left_out"] == 9 and [line.get("events") for line in lines[1:]] == [None, 7, None, 2, None, 9]


@pytest.mark.parametrize("view", ["lifecycle", "continuation"])
def test_a_cut_off_trace_is_drawn_with_a_warning(unweave, write, tmp_path, view):
    done = unweave("graph", write("cut", SAVED.read_bytes()[:5000]), "--view", view, "-o", "cut.dot")
    assert done.passed() and "cut off" in done.errors and "the file is cut off" in (tmp_path / "cut.dot").read_text()


@pytest.mark.parametrize("text, message", [
    ("", ": the file is empty"),
    (TICK, ':1: a trace starts with a line that has "format"'),
    (HEADER.replace(":1", ":2"), ":1: the trace is of version 2, and this unweave reads version 1; it needs a newer"),
    (json.dumps(json.loads(HEADER), indent=2), ":1: each object of a trace has to be on one line"),
    (HEADER + "\n" + TICK[:20] + "\n" + END, ":3: this is not JSON"),
    (HEADER + TICK.replace("}", ",}"), ":2: this is not JSON"),
    (HEADER + TICK.strip() + TICK, ":2: this is not JSON"),
    (HEADER + TICK.replace("tick", "ti\0ck"), ":2: this is not JSON"),
    (HEADER.encode() + b'{"kind":"\xff"}\n', ":2: this is not JSON"),
    (HEADER + TICK + '{"kind":nonsense}', ":3: this is not JSON"),
    (HEADER + TICK + "Segmentation fault", ":3: each line of a trace has to be one JSON object"),
    (HEADER + "[1]\n", ":2: each line of a trace has to be one JSON object"),
    (HEADER + "{}\n", ':2: the line has to have a "kind"'),
    (HEADER + TICK.replace(":1", ":-1"), ':2: "time_ns" has to be a whole number'),
    (HEADER + TICK.replace(":1", ":1.5"), ':2: "time_ns" has to be a whole number'),
    (HEADER + TICK.replace("7", str(2**64)), ':2: "machine" has to be an id'),
    (HEADER + TICK.replace("machine", "engine"), ':2: "machine" is missing'),
    (HEADER + TICK.replace('"tick"', '"wait","status":"fine"'), ':2: "status" has to be the name of a status'),
    (HEADER + TICK + END + HEADER, ":4: the trace has ended before this line"),
], ids=lambda value: "" if isinstance(value, bytes) or not value.startswith(":") else value)
def test_a_malformed_trace_names_its_line(unweave, write, text, message):
    done = unweave("graph", write("bad.jsonl", text), "-o", "bad.dot")
    assert done.status == 2 and f"bad.jsonl{message}" in done.errors, done.errors


# ---- expect trace

def expecting(*lines, program=EXAMPLES / "machines.c", options="seeds 20"):
    return f"program {program}\n{options}\nexpect trace\n" + "".join(f"  {line}\n" for line in lines)


def test_events_that_come_in_order_pass(unweave, write):
    unweave("run", write("order.scn", expecting(
        "server starts", "search ticks", 'search submits "slow query"  # the second', "",
        'dashboard routes "slow query" to server', 'loop completes "time limit" with OK', "search cancels *",
        'server takes cancellation of "slow query"', "disk completes read with 4",
        '* completes "slow query" with cancelled', "search closes", "dashboard ends", "exit", "cleanup",
        program=EXAMPLES / "pipeline.c"))).passed()


@pytest.mark.parametrize("lines, message", [
    (["converter completes read", "sensor submits read"],
     "`sensor submits read`, event 2 of `expect trace`, does not happen after `converter completes read`"),
    (["sensor submits read"] * 3, "event 3 of `expect trace`, does not happen after"),
    (["converter completes read with timed out"], "event 1 of `expect trace`, never happens"),
    (["sensor takes read"], "never happens"),
    (["sensor routes read to converter"], "never happens"),
    (["senser submits read"], 'never happens: no machine is called "senser"'),
    (["sensor submits raed"], 'never happens: no op is called "raed"'),
    (["break"], "never happens"),
])
def test_an_event_that_does_not_come_fails(unweave, write, lines, message):
    failure = unweave("run", write("unmet.scn", expecting(*lines))).failure
    assert failure["kind"] == "expectation" and message in failure["message"]


TWO_LOOPS = """#include <pthread.h>
#include <unweave/unweave.h>
static void *run(void *name) {
    uw_loop loop = uw_loop_new();
    uw_machine app = uw_machine_new_app(loop, &(uw_machine_spec){.name = name});
    uw_machine_free(app);
    uw_loop_free(loop);
    return NULL;
}
int main(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, run, "other one");
    run("first");
    return pthread_join(thread, NULL);
}"""


def test_an_order_that_only_some_schedules_break_is_found_and_saved(unweave, write, tmp_path):
    path = write("race.scn", expecting("first starts", '"other one" ends', program=write("race.c", TWO_LOOPS),
                                       options="seeds 1000"))
    failure = unweave("run", path).failure
    unweave("shrink", path, "--seed", failure["seed"], "-o", "saved.scn")
    assert 'expect trace\n  first starts\n  "other one" ends\n' in (tmp_path / "saved.scn").read_text()
    assert unweave("replay", "saved.scn").failure["message"] == failure["message"]


@pytest.mark.parametrize("lines, message", [
    ([], ":3: the events have to follow on indented lines"),
    (["exit", "sensor sumbits read"], ":5: unknown verb 'sumbits'; did you mean 'submits'?"),
    (["sensor"], ":4: unknown event 'sensor'"),
    (["sensor submits"], ":4: the op is missing; write `MACHINE submits OP`"),
    (["sensor submits slow query"], ":4: unexpected 'query'"),
    (["sensor completes read with"], ":4: unexpected 'with'; write `MACHINE completes OP [with STATUS]`"),
    (["sensor completes read with canceled"], ":4: unknown status 'canceled'; did you mean 'cancelled'?"),
    (["sensor takes doorbell of read"], ":4: unknown queue 'doorbell'"),
    (["exit"] * 257, ":260: a scenario can expect at most 256 events"),
])
def test_a_bad_line_is_explained(unweave, write, lines, message):
    done = unweave("run", write("bad.scn", expecting(*lines)))
    assert done.status == 2 and f"bad.scn{message}" in done.errors, done.errors
