import re
from xml.etree import ElementTree

import pytest
from conftest import CASES
from tool import ROOT

LOOKUP = ROOT / "runtime/examples/lookup.c"

NESTED = """story
  endpoint server
  endpoint never 0
  continuation first
  continuation second
  load first
    allocate 0 words 3 capabilities
    set c0 server
    set c2 never
    await c1
    except c2
    accept c2
    send c0 c1
  run
  receive server reply
  load second
    allocate 0 words 2 capabilities
    set c0 reply
    except c0
    await-last c1
  abort second
"""

LONG = """#include <assert.h>
#include <unweave/unweave.h>
int main(void) {
    uw_continuation continuation = uw_continuation_new(uw_loop_default());
    for (int i = 0; i < ROUNDS; i++) {
        uw_program program = {0};
        uw_program_await(&program, uw_program_capability(&program, UW_NULL_CAPABILITY), UW_EMPTY_MESSAGE);
        uw_continuation_load(continuation, uw_program_code(&program));
        if (i >= 20) uw_continuation_abort(continuation);
    }
    uw_event_free(uw_event_new());
    assert(!"<i>&\\\\N");
}
"""


@pytest.fixture
def words(unweave, tmp_path):
    def call(*target, view="continuation", status=0):
        done = unweave("graph", *target, "--seed", 1, "--view", view, "-o", "view.svg")
        assert done.status == status and not done.errors, done.text
        nodes = ElementTree.parse(tmp_path / "view.svg").iter()
        return " ".join(" ".join(node.text for node in nodes if node.tag.endswith("text") and node.text).split())
    return call


def test_an_abort_shows_what_died_and_what_fired(words):
    text = words(LOOKUP)
    assert re.search(r"1: a program is pushed .*`look_up` at lookup.c:\d+ 4 send c\d w\d c\d out pushed", text)
    assert re.search("waits for its endpoint.*the endpoint ends the send's wait.*8: a reply arrives, from step 7", text)
    abort = text[text.index("an abort truncates"):]
    assert re.findall(r"await (v\d) w\d capability dies", abort) == ["v3", "v2"]
    assert re.search(r"finally c\d+ w\d cleanup fires 5 send c\d w\d dropped.*exit status 0", abort)


def test_a_truncation_within_a_truncation(words, write):
    text = words(write("nested.scn", NESTED))
    assert re.search("4: an abort truncates the stack continuation 2.* await-last v0 capability dies "
                     "1 except c0 cleanup fires 0 deallocate to 0 words 0 capabilities done "
                     "5: a reply arrives, from step 4 continuation 1.* accept v1 capability dies "
                     "2 except c2 cleanup undelivered 1 await v0 answered", text), text


def test_a_long_run_is_bounded_and_keeps_its_failure(words, write):
    path = write("<b>&.c", LONG)
    text = words(path, "-DROUNDS=100", status=1)
    shown = len(re.findall(r"\b\d+: an? ", text))
    hidden = sum(map(int, re.findall(r"(\d+) steps? not shown", text)))
    last = int(re.findall(r"\b(\d+): an? ", text)[-1])
    assert shown == 24 and hidden and shown + hidden == last
    assert '<b>&.c' in text and re.search(r'assertion: .*<i>&\\\\N', text)


def test_a_full_trace_keeps_its_end_and_spares_the_lifecycle(words, write):
    path = write("long.c", LONG)
    assert re.search(r"\d+,\d+ earlier events not recorded.*capability dies.*assertion",
                     words(path, "-DROUNDS=60000", status=1))
    lifecycle = words(path, "-DROUNDS=60000", view="lifecycle", status=1)
    assert "closes the event" in lifecycle and "not shown" not in lifecycle and "?" not in lifecycle


def test_no_continuation_is_said_plainly(unweave, tmp_path):
    done = unweave("graph", ROOT / "runtime/examples/hello.c", "--seed", 1, "--view", "continuation", "-o", "none.dot")
    assert "used no continuation" in done.text and "nothing on any continuation" in (tmp_path / "none.dot").read_text()


def test_formats(unweave, tmp_path):
    for name in ["view.png", "view.html"]:
        unweave("graph", LOOKUP, "--seed", 1, "--view", "continuation", "-o", name).passed()
    assert (tmp_path / "view.png").read_bytes().startswith(b"\x89PNG")
    assert "capability dies" in (tmp_path / "view.html").read_text()
    assert unweave("graph", CASES / "core/counter.c", "--seed", 1, "--view", "continuation", "-o", "x.json").status == 2
