"""A pin that stops fitting is only a note, and a long search could then reach the probe by luck."""
import pytest

from tool import ROOT

PINNED = sorted((ROOT / "scenarios/fiber").glob("*_pinned.scn"))


@pytest.mark.parametrize("path", PINNED, ids=lambda path: path.stem)
def test_the_pins_alone_reach_the_rare_path(unweave, path):
    assert "\npin\n" in path.read_text() and "\nexpect probe " in path.read_text()
    for seed in [1, 2, 3]:
        call = unweave("run", path, "--seed", seed, "--seeds", 1)
        assert call.passed()["schedules"] == 1 and "stop fitting" not in call.text
