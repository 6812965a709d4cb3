"""The manual's pages, and the blocks that they show."""
import re
from collections import namedtuple

from tool import ROOT

PAGES = {path.stem: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
FENCED = r"^```(\w*)\n(.*?)^```$"

Block = namedtuple("Block", "heading language text")


def blocks(page):
    heading = None
    for match in re.finditer(rf"{FENCED}|^#+ ([^\n]*)", PAGES[page].read_text(), re.DOTALL | re.MULTILINE):
        if match[3]:
            heading = match[3]
        else:
            yield Block(heading, match[1], match[2])


def shown(page, heading, language):
    """The text of each block in that language under a heading."""
    return [block.text for block in blocks(page) if (block.heading, block.language) == (heading, language)]


def prose(page):
    return re.sub(FENCED, "", PAGES[page].read_text(), flags=re.DOTALL | re.MULTILINE)
