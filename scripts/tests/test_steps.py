"""Reports and the threads view speak of a program on the runtime in its own terms."""
import re

import pytest
from tool import ROOT

CLIENT = ROOT / "scenarios/demo/impatient_client.c"
RUNTIME_LINE = re.compile(r"\b(handles|inbox|vigil|services|latch|routing|deque)\.[ch]:\d+|the runtime's lock")
HEADERS = "#include <assert.h>\n#include <pthread.h>\n#include <stdatomic.h>\n#include <unweave/unweave.h>\n"


@pytest.fixture
def edges(unweave, tmp_path):
    """The threads view's edges of one colour, as the words at their two ends."""
    def call(colour, *words):
        unweave("graph", *words, "-o", "threads.dot")
        dot = (tmp_path / "threads.dot").read_text()
        labels = {name: re.sub("<.*?>", " ", label) for name, label in re.findall(r"(\w+) \[pos.*?label=<(.*)>", dot)}
        return [(labels.get(tail, ""), labels[head])
                for tail, head in re.findall(rf'(\w+):\w -> (\w+):\w \[color="{colour}"', dot)]
    return call


def joins(found, tail, head):
    return any(tail in one and head in other for one, other in found)


def test_a_replay_tells_calls_and_ops_and_can_tell_every_step(unweave):
    folded = unweave("replay", ROOT / "runtime/examples/machines.c", "--seed", 1)
    assert re.search(r'calls uw_loop_default.*sensor#1 submits "read" #1 to converter.*converter takes "read" #1.*'
                     r'converter completes "read" #1: ok.*calls uw_machine_close\n', folded.text, re.S)
    assert not RUNTIME_LINE.search(folded.text) and " ... " not in folded.text
    whole = unweave("replay", ROOT / "runtime/examples/machines.c", "--seed", 1, "--every-step")
    assert "locks the runtime's lock" in whole.text and "`inbox->newest`" in whole.text
    assert whole.passed()["digest"] == folded.passed()["digest"]


def test_a_misuse_is_quoted_from_the_programs_own_lines(unweave):
    text = unweave("run", CLIENT).text
    assert "| uw_op_submit(self, request, disk, NULL);\n      in uw_op_submit\n      called from tick_client" in text
    assert re.search('client submits "read" #1 to disk.*disk takes "read" #1.*client cancels "read" #1', text, re.S)
    assert "runtime/" not in text


def test_a_deadlock_in_the_runtime_is_quoted_from_the_call(unweave, write):
    done = unweave("run", write("stuck.c", HEADERS + """int main(void) {
    uw_loop_iterate_until(uw_loop_default(), uw_event_new(), UW_FOREVER, UW_NO_TOKEN);
}"""))
    assert done.failure["kind"] == "deadlock" and "6 | uw_loop_iterate_until(" in done.text
    assert not RUNTIME_LINE.search(done.text)


def test_a_crash_in_the_runtime_keeps_its_frames(unweave, write):
    text = unweave("run", write("wild.c", HEADERS + """int main(void) {
    uw_machine_new_app(uw_loop_default(), (uw_machine_spec *)8);
}""")).text
    assert re.search(r"in \w+, \S*runtime/machine/machine.c:\d+.*called from main, wild.c:6", text, re.S)


def test_a_stale_read_in_the_runtime_is_told_with_the_store_that_it_missed(unweave, write):
    text = unweave("run", write("stale.c", HEADERS + """#include "base/deque.h"
static struct uw_deque deque;
static atomic_int pushed;
static void *thief(void *item) {
    if (atomic_load_explicit(&pushed, memory_order_relaxed)) assert(uw_deque_steal(&deque, &item) == UW_STEAL_TAKEN);
    return item;
}
int main(void) {
    pthread_t other;
    uw_deque_init(&deque, 2);
    pthread_create(&other, NULL, thief, NULL);
    uw_deque_push(&deque, &other);
    atomic_store_explicit(&pushed, 1, memory_order_relaxed);
    return pthread_join(other, NULL);
}"""), "-I", ROOT / "runtime").text
    assert re.search(r"pushes item 0.*stores 1 to `deque.bottom`.*calls uw_deque_steal\n.*stale value 0", text, re.S)
    assert "deque.top" not in text


def test_posts_parks_and_ops_wake_across_lanes(edges):
    found = edges("#15803d", CLIENT, "--seed", 1)
    assert joins(found, 'client submits &quot;read', 'disk takes &quot;read')
    found = [edge for seed in range(1, 5) for edge in edges("#15803d", ROOT / "scenarios/loop/wake_against_park.scn",
                                                            "--seed", seed)]
    assert joins(found, "signals a parked thread", "is woken from its park")
    assert joins(found, "uw_waker_wake", "the loop runs its waker")


def test_a_steal_is_drawn_from_its_push_or_its_victim(edges):
    found = edges("#7c3aed", ROOT / "scenarios/deque/crowd.scn", "--seed", 1)
    assert any(joins(found, f"pushes item {item} ", f"steals item {item} ") for item in range(9))
    found = edges("#7c3aed", ROOT / "scenarios/demo/work_stealing.c", "--seed", 1)
    assert found and all("swaps `front`" in head for _, head in found)
    assert not edges("#7c3aed", ROOT / "scenarios/cases/core/publish.c", "--seed", 1)


def test_the_threads_view_can_be_narrowed_to_a_time(unweave, write, tmp_path):
    path = write("naps.c", """#include <stdio.h>
#include <unistd.h>
int main(void) { puts("early"); sleep(1); puts("middle"); sleep(1); puts("late"); return 1; }""")
    assert unweave("graph", path, "--seed", 1, "--time", "500ms..1500ms", "-o", "x.dot").status == 1
    dot = (tmp_path / "x.dot").read_text()
    assert "middle" in dot and not re.search("early|late|failure", dot)
