"""The ops, machines and threads views of a timeline, their filters, and Perfetto's JSON."""
import json
import random
import re
import subprocess
from collections import Counter
from xml.etree import ElementTree

import pytest
import traces
from bench_graph import MACHINE, build_shop, measure, write_crowd
from tool import ROOT
from traces import Trace

SHOP = ROOT / "sim/bench/shop.c"
VIEWS = ["ops", "machines", "threads"]
SVG = "{http://www.w3.org/2000/svg}"


def words_in(element):
    return " ".join(" ".join(node.text or "" for node in element.iter(SVG + "text")).split())


class Picture:
    def __init__(self, path):
        root = ElementTree.parse(path).getroot()
        self.text = words_in(root)
        self.width, self.height = (float(root.get(side).removesuffix("pt")) for side in ["width", "height"])
        parts = [(part.get("class"), part.findtext(SVG + "title"), part) for part in root.iter(SVG + "g")]
        self.nodes = {name: words_in(part) for kind, name, part in parts if kind == "node"}
        self.clusters = [words_in(part) for kind, name, part in parts if kind == "cluster"]
        self.edges = [(*(self.nodes[end.split(":")[0]] for end in name.split("->")), words_in(part))
                      for kind, name, part in parts if kind == "edge"]

    def has_edge(self, *patterns):
        return any(all(map(re.search, patterns, edge)) for edge in self.edges)


@pytest.fixture
def draw(unweave, write, tmp_path):
    def call(target, *words, status=0, name="out.svg"):
        if isinstance(target, Trace):
            target = write("made.jsonl", target.text())
        done = unweave("graph", target, *words, "-o", name)
        assert done.status == status, done.text
        return Picture(tmp_path / name) if name == "out.svg" else json.loads((tmp_path / name).read_text())
    return call


@pytest.fixture
def fussy(draw):
    return lambda *words, **more: draw(SHOP, "-DFUSSY", "--seed", 1, *words, status=1, **more)


def test_the_ops_of_a_seed(fussy):
    picture = fussy("--view", "ops")
    assert picture.has_edge("order timed out", "pick cancelled") and picture.has_edge("readings", "timer")
    assert picture.has_edge("order timed out", "assertion.*shop.c:") and not picture.has_edge("order ok", "assertion")
    assert re.search(r"client#2 → queue → store → shop submitted at \S+ \(shop.c:\d+\), taken \+\S+ completed \+50",
                     picture.text)
    assert re.search(r"\d+ doorbells", picture.text) and "cancel +50" in picture.text


def test_the_machines_of_a_seed(fussy):
    picture = fussy("--view", "machines")
    assert sorted(picture.clusters) == ["main", "serve.1", "serve.2"]
    assert picture.has_edge("store", "queue", "^$") and picture.has_edge("queue", "client#1", "^$")
    assert picture.has_edge("store", "shop", "order × 2 1 error: timed out")
    assert picture.has_edge("shop", "warehouse", "pick × 4 1 cancel") and picture.has_edge("shop", "timers", "× 2")
    assert picture.has_edge("store", "meter", r"readings × 1 \d+ doorbells") and picture.has_edge("client#2", "assert")


def test_a_filter_turns_a_seeds_threads_into_ticks(fussy):
    picture = fussy("--machine", "warehouse")
    assert picture.has_edge("cancels pick", "sees the cancel of pick") and "assertion" in picture.text
    assert "order" not in picture.text and "--machine warehouse" in picture.text


def test_time_narrows_a_plain_programs_steps_for_perfetto(draw, write):
    path = write("naps.c", """#include <stdio.h>
#include <unistd.h>
int main(void) { puts("early"), sleep(1), puts("middle"), sleep(1), puts("late"); }""")
    events = draw(path, "--seed", 1, "--time", "500ms..1500ms", name="out.json")["traceEvents"]
    assert re.findall(r'prints "(\w+)', " ".join(event["name"] for event in events)) == ["middle"]


def test_the_op_that_the_checker_blames_is_marked(draw, write):
    path = write("twice.c", """#include <unweave/unweave.h>
static uw_op ops[40];
int main(void) {
    uw_machine app = uw_machine_new_app(uw_loop_default(), &(uw_machine_spec){.name = "app"});
    for (int i = 0; i < 40; i++) uw_op_submit(app, &ops[i], app, NULL), uw_op_take(app, UW_SUBMISSIONS);
    for (int i = 0; i < 40; i++) uw_op_complete(app, &ops[i], UW_OK);
    uw_op_complete(app, &ops[6], UW_OK);
}""")
    picture = draw(path, "--seed", 1, "--view", "ops", status=1)
    assert picture.has_edge("code 0 .* op 7,", "misuse") and "code 0 × 39" in picture.text


def test_a_real_run_is_drawn_with_no_seed(draw, tmp_path):
    build_shop(tmp_path / "shop", "-DCLIENTS=20", "-DROUNDS=5")
    subprocess.run([tmp_path / "shop", tmp_path / "shop.jsonl"], check=True, timeout=60)
    picture = draw("shop.jsonl")
    assert picture.has_edge("order × 99 ok", "pick × 198") and picture.has_edge("order timed out", "pick cancelled")
    assert draw("shop.jsonl", "--view", "machines").has_edge("queue", "and 18 like it", "order × 95")
    assert draw("shop.jsonl", "--view", "threads").has_edge("completes order .*timed out", "collects order")


def test_wakes_and_steals_cross_lanes(draw):
    trace = Trace()
    sleeper = trace.machine("sleeper", thread=1)
    trace.add("wake", target=sleeper)
    trace.act("tick", sleeper)
    trace.act("tick-end", sleeper)
    trace.add("wake", 2, target=99)
    trace.add("callback", source=99, function=1, type="waker")
    trace.add("push", 3, deque=7, position=4)
    trace.add("push", 2, deque=8, position=4)
    trace.add("steal", 1, deque=7, position=4)
    picture = draw(trace)
    assert picture.has_edge("wakes sleeper", "sleeper ticks") and picture.has_edge("fires a waker", "waker callback")
    assert picture.has_edge("pushes item 4 7us", "steals item 4") and not picture.has_edge("item 4 8us", "steals")


def test_a_chain_keeps_its_ends(draw):
    picture = draw(traces.chain(5000))
    assert picture.has_edge("op 1,", "op 4998") and picture.has_edge("op 4999", "op 5000")
    assert "a chain of 4,996 ops" in picture.text and "5,000 ops: 4 drawn; left out: 4,996 ok" in picture.text


def test_a_fan_is_folded_but_for_its_trouble(draw):
    picture = draw(traces.fan(1000))
    assert all(picture.has_edge("copy", part) for part in ["read × 998 ok", "read still pending", "read not found"])
    assert "1,001 ops: 4 drawn, 997 folded" in picture.text


def test_early_trouble_outranks_later_routine(draw):
    trace = Trace()
    app = trace.machine("app")
    trace.submit("stuck", app, app)
    trace.call("refused", app, app, status="not found")
    for code in range(500):
        trace.call(None, app, app, code=code)
    text = draw(trace).text
    assert all(part in text for part in ["stuck still pending", "refused not found", "code 499", "left out: 474 ok"])
    assert all(part in draw(trace, "--view", "threads").text for part in ["stuck (op 1); still", "(op 2): not found"])


def test_like_machines_and_threads_are_folded(draw):
    trace = traces.crowd(200, 5)
    picture = draw(trace, "--view", "machines")
    assert sorted(picture.clusters) == ["main", "thread 1 and 198 like threads", "thread 3"]
    assert picture.has_edge("and 198 like it", "hub", "get × 995") and picture.has_edge("#3", "1#3", "1 error")
    picture = draw(trace, "--view", "threads")
    assert "on 201 threads; left out" in picture.text and "timed out" in picture.text and picture.width < 2100
    picture = draw(traces.nest(3000), "--view", "machines")
    assert picture.has_edge("layer#4", "layer#2999", "2,994 levels") and "2,994 left out" in picture.text


def test_a_standing_op_outlives_the_overwriting_of_its_start(draw, write):
    trace = Trace()
    reader, writer = trace.machine("reader"), trace.machine("writer", thread=1)
    ring = trace.submit("stream", reader, writer)
    del trace.events[2:]
    for _ in range(300):
        trace.act("doorbell", writer, ring, merged=False)
        trace.act("take", reader, ring, queue="notifications")
    path = write("late.jsonl", trace.text(lost=3))
    assert re.search("Not recorded.*3 events.*reader → writer first seen .* 300 doorbells", draw(path).text)
    assert draw(path, "--view", "machines").has_edge("reader", "writer", "stream × 1 300 doorbells 1 unfinished")


def test_a_loss_is_shown_where_it_was(draw, tmp_path):
    trace = Trace()
    for name, lost in [("first", 5), ("second", 6), ("third", 0)]:
        machine = trace.machine(name)
        trace.act("tick", machine)
        trace.act("tick-end", machine)
        trace.add("gap", events=lost)
    text = draw(trace).text
    assert re.search("first ticks.* 5 events not recorded.*second ticks.* 6 events not recorded.*third", text)
    notes = [event for event in draw(trace, name="out.json")["traceEvents"] if event["cat"] == "note"]
    assert {note["ts"]: note["name"] for note in notes} == {5: "5 events not recorded", 9: "6 events not recorded"}


def test_an_op_is_never_completed_only_if_the_trace_shows_that(draw, write):
    trace = Trace()
    trace.submit("read", trace.machine("app"), trace.machine("disk"))
    assert "read still pending" in draw(trace).text
    trace.add("cleanup", threads_left=0)
    assert "read never completed" in draw(trace).text
    filtered = draw(write("few.jsonl", trace.text().replace('"events": 6', '"events": 8'))).text
    assert re.search("Taken out of the file: 2 events.*read end not recorded", filtered) and "room" not in filtered
    trace.add("gap", events=2)
    assert "read end not recorded" in draw(trace).text


def test_a_cancel_that_comes_too_late_is_told_in_order(draw):
    trace = Trace()
    app, disk = trace.machine("app"), trace.machine("disk")
    op = trace.submit("read", app, disk)
    trace.act("complete", disk, op, status="ok")
    trace.act("cancel", app, op)
    assert "completed +3us, late cancel +4us" in draw(trace).text


@pytest.mark.parametrize("view", VIEWS)
def test_a_cut_off_trace_is_drawn_with_a_warning(unweave, write, tmp_path, view):
    text = traces.fan(3).text()
    done = unweave("graph", write("cut.jsonl", text[:len(text) // 2]), "--view", view, "-o", "cut.svg")
    assert done.status == 0 and "warning" in done.errors and "cut off" in done.report["targets"][0]["notes"][0]
    assert re.search("cut off.*copy", Picture(tmp_path / "cut.svg").text)


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("words", [["--trace", 5], ["--machine", "door#2"], ["--time", "24us..28us"]])
def test_a_filter_keeps_only_what_matches(draw, view, words):
    trace = Trace()
    house = trace.machine("house")
    doors = [trace.machine("door", house) for _ in range(2)]
    for name in ["before"] * 4 + ["wanted", "after"]:
        trace.call(name, doors[name == "wanted"], house)
    text = draw(trace, "--view", view, *words).text
    assert "wanted" in text and "before" not in text and "after" not in text and f"matches {words[0]}" in text


@pytest.mark.parametrize("words, message", [
    (["--trace", 999], "no trace has the id 999; there are 6 traces: 1 (get), 2 (get)"),
    (["--machine", "hob"], "no machine is called 'hob'; there are 4 names: hub, worker#1 to #3, connection 0#1"),
    (["--time", "1s.."], "nothing matches --time 1s..; there are 64 events, from 1us to 64us"),
    (["--trace", 1, "--machine", "worker#2"], "nothing matches --trace 1 --machine worker#2"),
    (["--time", "5ms"], "is not FROM..TO"),
    (["--time", "5ms..1ms"], "ends before it starts"),
    (["--seed", 1], "--seed does not apply"),
    (["-DFAST"], "-DFAST does not apply"),
    ([SHOP], "the only target"),
    (["--view", "lifecycle", "--trace", 1], "takes no --trace"),
    (["-o", "made.jsonl/out.json"], "cannot make the folder"),
])
def test_what_makes_no_sense_is_refused(unweave, write, tmp_path, words, message):
    done = unweave("graph", write("made.jsonl", traces.crowd(3, 2).text()), "-o", "out.svg", *words)
    assert done.status == 2 and message in done.errors and not (tmp_path / "out.svg").exists()


def test_names_stay_text(draw, write):
    path = write("<b>&.c", r"""#include <unweave/unweave.h>
static const char *const names[] = {"</b>\"];x->y<i>&amp;", "\\N\\G\\", "a\1\33[0m\n", "bad \377"};
static uw_op ops[4];
int main(void) {
    uw_machine app = uw_machine_new_app(uw_loop_default(), &(uw_machine_spec){0});
    for (int i = 0; i < 4; i++) {
        uw_machine child = uw_machine_new_child(app, &(uw_machine_spec){.name = names[i]});
        ops[i].name = names[i];
        uw_op_submit(child, &ops[i], child, NULL);
        uw_op_complete(child, uw_op_take(child, UW_SUBMISSIONS), UW_OK);
        uw_op_take(child, UW_COMPLETIONS);
    }
    uw_machine_free(app);
}""")
    shown = ['</b>"];x->y<i>&amp;', "\\N\\G\\", "a\\x01\\x1b[0m\\n", "bad \\xff"]
    for words in [["--view", "ops"], ["--view", "machines"], *(["--machine", name] for name in shown)]:
        text = draw(path, "--seed", 1, *words).text.replace(" ", "")
        names = shown if words[0] == "--view" else words[1:]
        assert all(text.count(name.replace(" ", "")) >= 2 for name in names) and "<b>&.c" in text
    events = draw(path, "--seed", 1, "--view", "ops", name="out.json")["traceEvents"]
    assert shown == [event["name"] for event in events if event["ph"] == "b"]


def check_perfetto(events):
    """Slices nest on each thread, each op ends, and each flow goes forward from one slice to another."""
    def nanoseconds(event, key="ts"):
        return round(event[key] * 1000)
    stacks, starts = {}, set()
    for event in (event for event in events if event["ph"] == "X"):
        start, end = nanoseconds(event), nanoseconds(event) + nanoseconds(event, "dur")
        stack = stacks[event["tid"]] = [other for other in stacks.get(event["tid"], []) if other > start]
        assert all(end <= other for other in stack) and (event["tid"], start) not in starts
        stack.append(end)
        starts.add((event["tid"], start))
    for first, last in ["be", "sf"]:
        begins, ends = ({event["id"]: event for event in events if event["ph"] == phase} for phase in (first, last))
        assert begins.keys() == ends.keys() and all(begins[key]["ts"] < ends[key]["ts"] for key in begins)
    assert all((event["tid"], nanoseconds(event)) in starts for event in events if event["ph"] in "sf")


def test_perfetto_has_ticks_ops_and_flows(fussy):
    events = fussy("--view", "ops", name="out.json")["traceEvents"]
    check_perfetto(events)
    threads = {event["args"]["name"] for event in events if event["name"] == "thread_name"}
    assert threads == {"main", "serve.1", "serve.2"}
    results = Counter((event["name"], event["args"]["result"]) for event in events if event["ph"] == "b")
    assert results["pick", "ok"] == 3 and results["order", "timed out"] == 1
    assert {("tick", "shop"), ("flow", "op"), ("failure", "assertion")} <= {(e["cat"], e["name"]) for e in events}
    events = fussy("--machine", "meter", name="out.json")["traceEvents"]
    check_perfetto(events)
    assert {event["name"] for event in events if event["ph"] == "b"} == {"readings", "timer"}


@pytest.mark.parametrize("seed", range(6))
def test_nonsense_is_drawn_all_the_same(draw, seed):
    trace = traces.tangle(random.Random(seed), [40, 200, 1000][seed % 3])
    for view in VIEWS:
        picture = draw(trace, "--view", view)
        assert picture.nodes and picture.height < 7000
    picture = draw(trace)
    total, extent = re.search(r"busy. (\d+) ops?(?:: \d+ drawn)?((?:[;,] [^;,]*?\d+ [a-z ]+)*)", picture.text).groups()
    drawn = sum(name.startswith("op") for name in picture.nodes)
    assert int(total) == len({event["op"] for event in trace.events if event["kind"] in traces.OP_KINDS})
    assert int(total) == drawn + sum(map(int, re.findall(r"\d+", extent)))
    trace.events[-1]["time_ns"] = 0
    check_perfetto(draw(trace, name="out.json")["traceEvents"])


def test_a_million_unlike_machines_fit_in_memory(tmp_path):
    write_crowd(tmp_path / "crowd.jsonl", MACHINE)
    assert measure(tmp_path / "crowd.jsonl", "-o", tmp_path / "out.html")[2] < 500
    (tmp_path / "crowd.jsonl").unlink()


def test_a_million_events_fit_in_memory(tmp_path):
    shop, trace = tmp_path / "shop", tmp_path / "shop.jsonl"
    build_shop(shop, "-DCLIENTS=50", "-DROUNDS=800")
    subprocess.run([shop, trace], check=True, timeout=100)
    with trace.open("rb") as file:
        assert sum(1 for _ in file) > 1_000_000
    (tmp_path / "out.json").symlink_to("/dev/null")
    for view, name in [*((view, "out.dot") for view in VIEWS), ("ops", "out.json")]:
        assert measure(trace, "--view", view, "-o", tmp_path / name)[2] < 500
    trace.unlink()
