import re
import subprocess

from manual import PAGES, prose
from tool import ROOT, UNWEAVE


def draw(folder):
    subprocess.run(["scripts/gallery", UNWEAVE.relative_to(ROOT), folder], cwd=ROOT, check=True, timeout=300)
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_the_gallery_has_what_the_manual_shows_and_nothing_of_this_machine(tmp_path):
    files = draw(tmp_path / "one")
    assert files == draw(tmp_path / "other")
    assert set(files) == {path.name for path in (ROOT / "reports/gallery").iterdir()}
    assert set(re.findall(r"reports/gallery/([\w.]+)", "".join(map(prose, PAGES)))) == set(files)
    for text in files.values():
        assert "<svg" in text and str(ROOT) not in text and str(tmp_path.parent) not in text
