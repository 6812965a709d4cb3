"""The page of a failure, as it is written and as Chromium shows it."""
import json
import shutil
from pathlib import Path

import html5lib
import pytest
import traces
from conftest import CASES
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from tool import ROOT

DEMO = ROOT / "scenarios/demo/work_stealing.c"
CLIENT = ROOT / "scenarios/demo/impatient_client.c"
FAILS = "#include <assert.h>\nint main(void) { assert(!\"here\"); }\n"


def find(browser, selector):
    return browser.find_element(By.CSS_SELECTOR, selector)


def click(browser, selector, words):
    target = next(node for node in browser.find_elements(By.CSS_SELECTOR, selector) if words in node.text)
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", target)
    target.click()


def shown_line(browser):
    """The number and text of the highlighted line, which nothing may cover or clip."""
    [line] = browser.find_elements(By.CSS_SELECTOR, "#files .chosen")
    assert browser.execute_script("""const box = arguments[0].getBoundingClientRect();
        return document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2) === arguments[0]""", line)
    return int(line.get_attribute("data-number")), line.text.strip()


def line_of(path, words):
    return next((number, line.strip()) for number, line in enumerate(path.read_text().splitlines(), 1) if words in line)


@pytest.mark.parametrize("width", [1400, 500])
def test_a_click_or_a_key_shows_a_steps_line(unweave, browser, width):
    browser.set_window_size(width, 800)
    browser.get(Path(unweave("run", DEMO).failure["page"]).as_uri())
    assert shown_line(browser) == line_of(DEMO, "job = steal()")
    click(browser, "#steps tr", "stores 1 to back")
    assert shown_line(browser) == line_of(DEMO, "atomic_store(&back, last);")
    assert "stores 1 to `back`" in find(browser, "#threads .chosen").text

    browser.switch_to.active_element.send_keys(Keys.ARROW_DOWN)
    assert shown_line(browser) == line_of(DEMO, "if (job) job->runs++")
    browser.switch_to.active_element.send_keys(Keys.HOME)
    assert shown_line(browser) == line_of(DEMO, "int main")

    click(browser, "#threads g.node", "creates")
    assert shown_line(browser) == line_of(DEMO, "pthread_create")
    assert "creates thief.1" in find(browser, "#steps .chosen").text
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    assert browser.get_log("browser") == []


def test_run_names_the_page_of_the_shrunk_schedule(unweave):
    done = unweave("run", CLIENT)
    path = done.failure["page"]
    assert f"Page:   {path}\n" in done.text and path in Path(done.failure["report"]).read_text()
    page = html5lib.HTMLParser(strict=True, namespaceHTMLElements=False).parse(Path(path).read_bytes())
    assert f"shrunk to {done.failure['preemptions']} preemption" in page.find(".//*[@id='steps']/p").text
    drawn = [section.get("id") for section in page.iter("section") if section.find(".//{*}svg") is not None]
    assert drawn == ["threads", "ops", "machines", "lifecycle"]
    ids = [node.get("id") for node in page.iter() if node.get("id")]
    assert len(ids) == len(set(ids))
    links = [value for node in page.iter() for key, value in node.items() if key.endswith(("href", "src"))]
    assert links and all(link[0] == "#" and link[1:] in ids for link in links)


def test_a_recorded_trace_has_its_pictures_first(unweave, write, browser, tmp_path):
    trace = traces.fan(3)
    trace.add("gap", events=8)
    trace.machine("late")
    unweave("graph", write("run.jsonl", trace.text()), "-o", "run.html").passed()
    browser.get((tmp_path / "run.html").as_uri())
    sections = browser.find_elements(By.TAG_NAME, "section")
    assert [section.get_attribute("id") for section in sections] == ["threads", "ops", "machines", "steps"]
    assert all(section.find_element(By.TAG_NAME, "svg").size["height"] > 100 for section in sections[:3])
    rows = [row.text for row in browser.find_elements(By.CSS_SELECTOR, "#steps tbody tr")]
    assert "copier" in rows[0] and "8 events not recorded" in rows[-2] and "late" in rows[-1]
    assert browser.get_log("browser") == []


@pytest.mark.parametrize("use", ['puts(TEXT)', 'uw_machine_new_app(uw_loop_default(), &(uw_machine_spec){TEXT})'])
def test_a_programs_backticks_stay(unweave, write, use):
    head = '#include <stdio.h>\n#include <unweave/unweave.h>\n#define TEXT "a\\" `word` b"\n'
    path = unweave("run", write("ticks.c", head + FAILS.replace("assert(", use + "; assert("))).failure["page"]
    steps = html5lib.parse(Path(path).read_bytes(), namespaceHTMLElements=False).find(".//*[@id='steps']")
    assert 'a" `word` b' in "".join(steps.itertext())


def test_an_expected_failure_has_no_page(unweave, tmp_path):
    unweave("run", DEMO.with_suffix(".scn")).passed()
    assert not list(tmp_path.rglob("*.html"))


def test_the_policy_stops_any_script_but_the_pages_own(unweave, browser):
    path = Path(unweave("run", DEMO).failure["page"])
    path.write_text(path.read_text().replace("<main>", "<main><script>window.ran = 1</script>"))
    browser.get(path.as_uri())
    assert browser.execute_script("return window.ran") is None and find(browser, "#steps .chosen")
    assert "Content Security Policy" in browser.get_log("browser")[0]["message"]


def test_a_long_schedule_in_a_huge_file_makes_a_small_page(unweave, write):
    steps = "".join(f"counter += {number}; // {'x' * 1000}\n" + "// filler\n" * 100 for number in range(600))
    path = write("long.c", "_Atomic long counter;\nint main(void) {\nfor (int i = 0; i < 200; i++) {\n" + steps
                 + "}\nreturn 1;\n}\n")
    page = Path(unweave("run", path).failure["page"]).read_text()
    assert len(page) < 600_000 and "steps not shown" in page and "counter += 599" in page


def test_a_missing_source_file_is_said_to_be(unweave, write, browser):
    path = write("moved.c", '#line 1 "gone.c"\n' + FAILS)
    browser.get(Path(unweave("run", path).failure["page"]).as_uri())
    click(browser, "#steps tr", "starts")
    assert "gone.c:2" in find(browser, "aside").text and "could not be read" in find(browser, "aside").text


def test_a_graphviz_that_fails_costs_only_the_pictures(unweave, write, no_graphviz):
    write("bin/dot", "#!/bin/sh\nexit 1\n").chmod(0o755)
    page = Path(unweave("run", write("fails.c", FAILS), env=no_graphviz).failure["page"]).read_text()
    assert "Graphviz could not draw it" in page and 'data-number="2"' in page


@pytest.fixture
def no_graphviz(tmp_path):
    """An environment with only the compiler on its path."""
    (tmp_path / "bin").mkdir()
    for name in "clang", "ld.lld", "ld", "objcopy":
        (tmp_path / "bin" / name).symlink_to(shutil.which(name))
    return {"PATH": str(tmp_path / "bin")}


def test_without_graphviz_only_pictures_are_missing(unweave, no_graphviz, tmp_path):
    def graph(name):
        return unweave("graph", CASES / "core/counter.c", "-DFIXED", "--seed", 1, "-o", name, env=no_graphviz)
    for name in "x.dot", "x.json", "x.html":
        graph(name).passed()
    assert (tmp_path / "x.dot").read_text().startswith("digraph")
    assert json.loads((tmp_path / "x.json").read_text())["traceEvents"]
    page = (tmp_path / "x.html").read_text()
    assert "Graphviz is not installed" in page and "<svg" not in page and "counter.c" in page
    for name in "x.svg", "x.png":
        done = graph(name)
        assert done.status == 2 and "install the Debian package graphviz" in done.errors
        assert not (tmp_path / name).exists()
