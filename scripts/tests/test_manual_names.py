"""Whatever the manual names in passing exists: pages, headings, files, calls, options and make's targets."""
import re
import subprocess

import pytest
from manual import PAGES, prose
from tool import ROOT, UNWEAVE

HEADERS = sorted((ROOT / "runtime/include/unweave").glob("*.h"))
FOLDERS = "|".join(["runtime", "sim", "scripts", "scenarios", "fuzz", "reports/gallery"])


def quoted(page):
    return " \n".join(re.findall(r"`([^`]+)`", prose(page)))


def anchors(path):
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose(path.stem), re.MULTILINE)}


def output(*command):
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")([^)"]+)', prose(page)):
        file, _, anchor = link.partition("#")
        path = PAGES[page].parent / file if file else PAGES[page]
        assert path.exists() and (not anchor or anchor in anchors(path)), link


def test_the_readme_lists_every_page_and_the_runtime_s_page_every_header():
    assert not [page for page in PAGES if page != "README" and f"(docs/{page}.md)" not in prose("README")]
    assert not [header.name for header in HEADERS if f"`{header.name}`" not in prose("runtime")]


def test_calls_and_constants_are_public():
    public = set(re.findall(r"\w+", "".join(header.read_text() for header in HEADERS)))
    for page in PAGES:
        assert not set(re.findall(r"\b(?:uw|UW)_\w*[^\W_]\b", quoted(page))) - public, page


def test_files_are_there():
    for page in PAGES.keys() - {"testing"}:  # whose files are the reader's
        for path in re.findall(rf"(?<![\w/])(?:{FOLDERS})/[\w./-]*", quoted(page)):
            assert (ROOT / path).exists(), (page, path)


def test_make_has_each_target():
    targets = set(re.findall(r"^([\w-]+):", output("make", "--question", "--print-data-base", "clean"), re.MULTILINE))
    for page in PAGES.keys() - {"testing"}:
        assert not set(re.findall(r"\bmake ([a-z][\w-]*)", quoted(page))) - targets, page


@pytest.mark.parametrize("command, pages", [(UNWEAVE, ["command", "graphs"]), ("scripts/campaign", ["campaigns"])])
def test_the_options_are_those_of_the_help(command, pages):
    def options(text):
        return set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", text)) - {"--help"}

    helped, told = options(output(command, "--help")), options("".join(PAGES[page].read_text() for page in pages))
    assert helped and helped <= told | options(prose("command"))
    assert told <= helped | options(output(UNWEAVE, "--help"))
