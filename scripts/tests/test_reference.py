"""The help, the man page and bash's completion, held to what the command really takes."""
import re
import subprocess

import pytest
from tool import ROOT, UNWEAVE

PACKAGE = ROOT / "scripts/package"
SOURCES = (ROOT / "sim/cli/arguments.c").read_text() + (ROOT / "sim/scenario/options.h").read_text()
OPTIONS = {f"--{name}" for table in re.findall(r'names\[\] = \{\s*OPTION_NAMES.*?\}|define OPTION_NAMES.*?[^\\]\n',
                                               SOURCES, re.DOTALL) for name in re.findall(r'"(.*?)"', table)}
OPTIONS.remove("--export")  # it is private to scripts/campaign


def answer(*words):
    done = subprocess.run([UNWEAVE, *words], capture_output=True, text=True, timeout=60)
    return done.stdout + done.stderr


def choices(*words):
    """What the command lists when it is given none of them."""
    listed = re.search(r"use one of: (.*)", answer(*words, "nothing-of-the-kind"))
    return set(listed[1].split(", ")) if listed else set()


def completions(*words):
    script = 'source "$0"; COMP_WORDS=(unweave "$@") COMP_CWORD=$#; _unweave; echo "${COMPREPLY[@]}"'
    return set(subprocess.run(["bash", "-c", script, PACKAGE / "unweave.bash", *words], capture_output=True, text=True,
                              check=True).stdout.split())


@pytest.fixture(scope="module")
def man_page():
    done = subprocess.run(["groff", "-man", "-ww", "-Tascii", "-P-cbou", PACKAGE / "unweave.1"], capture_output=True,
                          text=True, check=True)
    assert not done.stderr
    return dict(re.findall(r"^([A-Z][A-Z ]+)\n((?: .*\n|\n)+)", done.stdout, re.MULTILINE))


def entries(section):
    return re.findall(r"^ {5,7}(\S.*)", section, re.MULTILINE)


def test_each_lists_the_commands(man_page):
    assert {line.split()[0] for line in entries(man_page["COMMANDS"])} == choices()
    assert completions("") == choices() | {"--help", "--version"}


def test_the_help_and_the_man_page_list_the_options(man_page):
    assert {"--seeds", "--gdb"} <= OPTIONS
    assert set(re.findall(r"--[a-z-]+", answer("--help"))) == OPTIONS | {"--version"}
    assert set(re.findall(r"^ {5,7}(?:-\w, )?(--[a-z-]+)", man_page["OPTIONS"], re.MULTILINE)) == OPTIONS


def test_the_help_and_the_man_page_give_the_same_letters_defaults_and_statuses(man_page):
    options, _, statuses = answer("--help").partition("\n  --seeds")[2].partition("Exit status:")
    for pattern in r"-\w, --[a-z]+", r" \(([\w ]+)[):]":
        assert sorted(re.findall(pattern, options)) == sorted(re.findall(pattern, man_page["OPTIONS"])) != []
    assert re.findall(r"\d+", statuses) == [line.split()[0] for line in entries(man_page["EXIT STATUS"])]


@pytest.mark.parametrize("command", ["run", "replay", "shrink", "graph"])
def test_completion_offers_the_options_that_a_command_takes(command):
    assert completions(command, "-") == {name for name in OPTIONS if "does not take" not in answer(command, name)}


def test_each_lists_the_values_of_an_option(man_page):
    listed = dict(re.findall(r"(--\S+) (\S+\|\S+)", man_page["OPTIONS"]))
    real = {name: choices("graph", name) for name in OPTIONS}
    assert {name: set(values.split("|")) for name, values in listed.items()} == {
        name: values for name, values in real.items() if values}
    assert {name: completions("graph", name, "") for name in OPTIONS} == real


@pytest.mark.parametrize("words, offered", [
    (["run", "--strategy", "=", "p"], {"pct", "pos"}), (["run", "--memory", "="], {"c11", "sc"}),
    (["run", "a.c", "--see"], {"--seed", "--seeds"}), (["run", "a.c", "--", "--see"], set()), (["cc", "--see"], set()),
])
def test_completion_follows_the_line_so_far(words, offered):
    assert completions(*words) == offered
