import json
import shutil

import pytest
from conftest import CASES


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
