import json
import re
from xml.etree import ElementTree

import pytest
from conftest import CASES
from tool import ROOT

NASTY = r'<script>&amp;\N "]; x -> y</b>'


@pytest.fixture
def draw(unweave, tmp_path):
    def call(name, *words):
        failures = unweave("run", *words).report["failures"]
        done = unweave("graph", *words, "--seed", failures[0]["seed"] if failures else 1, "-o", name)
        assert done.status == len(failures) and done.errors == ""
        return tmp_path / name
    return call


def words_in(svg):
    return " ".join(node.text for node in ElementTree.parse(svg).iter() if node.tag.endswith("text") and node.text)


def test_lanes_edges_and_the_failure(draw):
    dot = draw("race.dot", CASES / "core/publish.c").read_text()
    assert "-> failure" in dot and "style=dashed]" in dot
    text = words_in(draw("race.svg", CASES / "core/publish.c"))
    assert all(part in text for part in ["main", "produce.1", "writes `payload`", "data-race", "publish.c:17"])
    assert draw("race.png", CASES / "core/publish.c").read_bytes().startswith(b"\x89PNG")


def test_a_crowd_stays_small_and_says_what_it_left_out(draw):
    dot = draw("crowd.dot", CASES / "search/needle.c", "--races", "allow", "-DFIXED").read_text()
    assert dot.count("shape=point") <= 10 and "not shown" in dot


def test_the_programs_text_stays_text(draw, write):
    path = write("<b>&.c", f"#include <stdio.h>\nint main(void) {{ puts({json.dumps(NASTY)}); return 1; }}")
    assert NASTY.replace(" ", "") in words_in(draw("odd.svg", path)).replace(" ", "")
    page = draw("odd.html", path).read_text()
    assert page.count("<script") == 1 and "<b>&" not in page and "<svg" in page and "&lt;script&gt;" in page
    assert any(NASTY in event["name"] for event in json.loads(draw("odd.json", path).read_text())["traceEvents"])


def test_the_lifecycle_view_tells_the_story_in_order(unweave, tmp_path):
    unweave("graph", ROOT / "scenarios/lifecycle/timer_in_busy_loop.scn", "--seed", 1, "--view", "lifecycle",
            "-o", "break.svg").passed()
    assert re.search("registers `say`.*opens a loop.*timer: `tick`, 2 times.*Ctrl-C.*asked for by the break.*"
                     "cleanup.*runs `say`.*closes its default loop.*exit status 1", words_in(tmp_path / "break.svg"))
    assert unweave("graph", CASES / "core/counter.c", "--seed", 1, "--view", "lifecycle", "-o", "x.json").status == 2


def test_a_long_lifecycle_keeps_its_leak_and_its_failure(unweave, write, tmp_path):
    path = write("<b>&.c", """#include <assert.h>
#include <unweave/unweave.h>
__attribute__((destructor)) static void last(void) { assert(!"<i>&"); }
int main(void) {
    for (int i = 0; i < 2000; i++) {
        uw_event_free(uw_event_new());
        if (i == 1000) uw_token_new(UW_NO_TOKEN);
    }
}""")
    assert unweave("graph", path, "--seed", 1, "--view", "lifecycle", "-o", "long.svg").status == 1
    text = words_in(tmp_path / "long.svg")
    assert re.search('not shown.*opens a token.*not shown.*token left open at <b>&.c:7.*assertion: `!"<i>&"`', text)
    assert text.count("opens") < 48
