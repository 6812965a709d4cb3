"""Whatever a program names or prints stays text, in every format, as a real parser reads it."""
import json
import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import html5lib
import pytest
from selenium.webdriver.common.by import By

VIEWS = ["threads", "ops", "machines", "lifecycle"]
# Each fits a thread's name, after the letter that tells its uses apart. Then how it has to be shown.
TEXTS = {
    "script": (b"</script><i>", "</script><i>"),
    "quotes": (b"\"'>]]>&lt;-->", "\"'>]]>&lt;-->"),
    "escapes": (b"\\N\\\"%n{}`\\", "\\N\\\"%n{}`\\"),
    "bytes": (b"\x1b[2J\x01\xff\xc3\r", "\\x1b[2J\\x01\\xff\\xc3\\x0d"),
}
ATTACK = "</div></script><script>window.ran=1</script><img src=x onerror=window.ran=1>"
PROGRAM = """#define _GNU_SOURCE
#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <unweave/unweave.h>
static uw_op op = {.name = "O" TEXT};
static void tick(uw_machine self, void *state) {
    if (!op.id) uw_op_submit(self, &op, self, state);
    if (!uw_op_take(self, UW_SUBMISSIONS)) return;
    puts("P" TEXT);
    puts("ATTACK"); // ATTACK
    __assert_fail("A" TEXT, __FILE__, __LINE__, __func__);
}
int main(void) {
    pthread_setname_np(pthread_self(), "T" TEXT);
    uw_machine_spec spec = {.name = "M" TEXT, .tick = tick};
    return uw_machine_run(uw_machine_new_app(uw_loop_default(), &spec), UW_FOREVER, UW_NO_TOKEN);
}
""".replace("ATTACK", ATTACK)


@pytest.fixture(params=TEXTS)
def hostile(request, write):
    """A failing program, and a check that a text has all of the named uses."""
    raw, shown = TEXTS[request.param]
    literal = '"' + "".join(f"\\{byte:03o}" for byte in raw) + '"'
    path = write(os.fsdecode(b"F" + raw.replace(b"/", b"") + b".c"), PROGRAM.replace("TEXT", literal))

    def check(text, uses):
        for use in uses:
            assert use + (shown.replace("/", "") if use == "F" else shown) in text
    return path, check


def test_reports(unweave, hostile, browser, tmp_path):
    path, check = hostile
    done = unweave("run", path, "--junit", "junit.xml")
    check(done.text, "FTMOPA")
    assert "\x1b" not in done.text
    check(done.failure["message"], "A")
    failure = ElementTree.parse(tmp_path / "junit.xml").find(".//failure")
    check(failure.text, "FTMOPA")
    check(failure.get("message"), "A")

    page = Path(next((tmp_path / "out").glob("*.html"))).rename(tmp_path / "page.html")
    tree = html5lib.HTMLParser(strict=True, namespaceHTMLElements=False).parse(page.read_bytes())
    assert [len(tree.findall(f".//{tag}")) for tag in ("script", "i", "img", "{*}svg")] == [1, 0, 0, len(VIEWS)]
    browser.get(page.as_uri())
    check(browser.find_element(By.ID, "failure").text, "FT")
    check(browser.find_element(By.ID, "steps").text, "FMOPA")
    next(row for row in browser.find_elements(By.CSS_SELECTOR, "#steps tr") if "prints \"</div>" in row.text).click()
    assert browser.find_element(By.CSS_SELECTOR, "#files .chosen").text.endswith("// " + ATTACK)
    check(browser.find_element(By.ID, "caption").text, "F")
    assert browser.execute_script("return window.ran") is None and browser.get_log("browser") == []


def test_pictures(unweave, hostile, tmp_path):
    path, check = hostile
    for view, uses in zip(VIEWS, ["FTMOPA", "FMOA", "FMO", "FA"]):
        assert unweave("graph", path, "--seed", 1, "--view", view, "-o", "x.dot").status == 1
        drawn = subprocess.run(["dot", "-Tsvg", tmp_path / "x.dot"], capture_output=True, check=True, timeout=60)
        check("".join(node.text or "" for node in ElementTree.fromstring(drawn.stdout).findall(".//{*}text")), uses)
    assert unweave("graph", path, "--seed", 1, "-o", "x.json").status == 1
    events = json.loads((tmp_path / "x.json").read_bytes())["traceEvents"]
    check(" ".join(str(value) for event in events for value in [event["name"], *event.get("args", {}).values()]), "FPA")
