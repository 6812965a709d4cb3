"""Stories: how one is read, how its failures are told, and that the commands take it as any program."""
import subprocess
import textwrap

import pytest
from tool import ROOT, UNWEAVE

# After this, `reply` is the capability of a client that waits, and `text` is mapped as `mapping`.
OPENING = """endpoint server
string text "hello"
continuation client
load client
  allocate 1 word 3 capabilities
  set c0 server
  set c1 text
  set-string in c1
  await c2 w0
  send c0 c2 in
run
receive server reply in mapping
"""
FIRST_LINE = 3 + OPENING.count("\n")

# It fails only if the second thread wins.
RACE = OPENING + """together
  send reply 1 gives ok or stale capability as first
  send reply 2 gives ok or stale capability
check first
"""


def scenario(story, head="seeds 1"):
    return f"{head}\nstory\n{textwrap.indent(story, '  ')}\n"


@pytest.mark.parametrize("lines, message", [
    ("send reply gives full or denied", "reply: got ok, wanted denied or full"),
    ("load client\n  send c254 w254", "client: got bad index, wanted ok"),
    ("receive server 7 reply", "server: got nothing, wanted 7 reply"),
    ("check client idle depth 3", "client: got waiting depth 3, wanted idle depth 3"),
    ("check client depth 2", "client: got depth 3, wanted depth 2"),
    ("check client words 2", "client: got words 1, wanted words 2"),
    ("check client capabilities 2", "client: got capabilities 3, wanted capabilities 2"),
    ("check client undelivered 1", "client: got undelivered 0, wanted undelivered 1"),
    ('read mapping "help"', 'mapping: got "hell", wanted "help"'),
    ('holds text "j"', 'text: got "h", wanted "j"'),
    ("stack client\n  nothing", "client, position 0: got deallocate to 0 words 0 capabilities, wanted nothing"),
    ("stack client\n  deallocate to 0 words 0 capabilities",
     "client, position 1: got restore-string, wanted the end of the stack"),
])
def test_a_failure_says_where_and_what(unweave, write, lines, message):
    call = unweave("run", write("tale.scn", scenario(OPENING + lines)).name)
    assert (call.failure["kind"], call.failure["location"]) == ("expectation", f"tale.scn:{FIRST_LINE}")
    assert call.failure["message"] == message
    assert f"{FIRST_LINE} | {lines.splitlines()[0]}\n" in call.text


@pytest.mark.parametrize("wanted", ["nothing", "2 reply", "1 text", "? reply null", "1", "1 0 reply",
                                    "1 reply in mapping", "1 reply out mapping"])
def test_a_message_has_to_match_in_every_part(unweave, write, wanted):
    path = write("tale.scn", scenario(OPENING + f"send server 1 reply\nreceive server {wanted}"))
    assert unweave("run", path).failure["message"] == f"server: got 1 reply, wanted {wanted}"


def test_a_new_name_binds_once_and_a_question_mark_is_any_word(unweave, write):
    story = OPENING + "send server 5 reply reply\nreceive server ? one one\nsend server reply text\n" \
        "receive server other other"
    failure = unweave("run", write("tale.scn", scenario(story))).failure
    assert (failure["location"], failure["message"]) == (
        f"tale.scn:{FIRST_LINE + 3}", "server: got reply text, wanted other other")


def test_a_thread_fails_at_its_own_line(unweave, write):
    call = unweave("run", write("tale.scn", scenario(OPENING + "together\n  run\n  check null")).name)
    assert call.failure["location"] == f"tale.scn:{FIRST_LINE + 2}" and "check_2.1 is here" in call.text


def test_an_if_runs_its_block_only_for_its_statuses(unweave, write):
    story = "check null gives stale capability as seen\nif seen gives ok\n  check null\n" \
        "if seen gives full or stale capability\n  check null"
    assert unweave("run", write("tale.scn", scenario(story))).failure["location"] == "tale.scn:7"


# The mistake is on each one's last line.
MISTAKES = [
    ("recieve server", "unknown statement 'recieve'; did you mean 'receive'?"),
    ("abort cleint", "unknown name 'cleint'; did you mean 'client'?"),
    ("abort zzzzzzzzz", "has to be a continuation"),
    ("abort server", "'server' is an endpoint, not a continuation"),
    ("send client", "'client' is a continuation, not a capability"),
    ("free reply", "'reply' is a capability, not"),
    ("endpoint text", "'text' is already given on line 4"),
    ("endpoint gives", "is a keyword"),
    ("endpoint a*/b", "is not a name"),
    ("endpoint " + "x" * 49, "at most 48 bytes"),
    ("endpoint big 4097", "from 0 to 4096"),
    ("send reply gives stale capabilty", "did you mean 'stale capability'?"),
    ("send reply gives ok or", "the status is missing"),
    ("send reply" + " 1" * 9, "at most 8 words"),
    ("send reply" + " null" * 5, "at most 4 capabilities"),
    ("send reply 18446744073709551616", "is not a whole number"),
    ("send reply ?", "is not a whole number"),
    ("send reply in mapping", "unexpected 'in'"),
    ("receive server nothing gives ok", "unexpected 'gives'"),
    ("check client wating", "did you mean 'waiting'?"),
    ("check client depth 1 depth 2", "`depth` is given twice"),
    ("check client depth", "something is missing"),
    ('holds text "hello!"', "the text has 6 bytes, and 'text' only 5"),
    ('string long "' + "x" * 16385 + '"', "at most 16384 bytes"),
    ('string open "abc', "never closed"),
    ("forge copy from copy", "from itself"),
    ("forge copy from reply bit 192", "from 0 to 191"),
    ("run\n  run", "which takes no block"),
    ("load client\n  awiat c0", "did you mean 'await'?"),
    ("load client\n  send w0", "'w0' is not a slot from c0 to c254"),
    ("load client\n  send c0 w255", "'w255' is not a slot"),
    ("load client\n  await c0" + " w0" * 9, "at most 8 words"),
    ("load client\n  send c0" + " c0" * 5, "at most 4 capabilities"),
    ("load client\n  await c0 in", "unexpected 'in'"),
    ("load client\n  allocate 256 words 0 capabilities", "from 0 to 255"),
    ("load client\n  set c0 sever", "did you mean 'server'?"),
    ("load client\n  raw 0102", "not 32 hexadecimal digits"),
    ("load client\n  table" + " null" * 256 + "\n  set c0 null", "at most 256 capabilities"),
    ("load client" + "\n  set-string" * 1025, "at most 1024 instructions"),
    ("stack client" + "\n  nothing" * 65, "at most 64 instructions"),
    ("stack client\n  allocate 1 word 0 capabilities", "unknown instruction on a stack"),
    ("together", "have to follow on indented lines"),
    ("together\n  together", "cannot be in a `together`"),
    ("together\n  run\n  run", "only one thread at a time"),
    ("together" + "\n  abort client" * 9, "at most 8 statements"),
    ("together\n  receive server fresh\n  send fresh", "is given by another thread"),
    ("if reply gives ok", "not an outcome"),
    ("run as ran\nif ran gives ok\n  endpoint inner\nsend inner", "lasts only as long as its `if`"),
    ("run as ran" + "".join(f"\n{' ' * depth}if ran gives ok" for depth in range(9)), "at most 8 deep"),
    ("\n".join(f"endpoint e{number}" for number in range(1020)), "at most 1024 names"),
    ("\n".join(["run"] * 4091), "at most 4096 statements"),
]


@pytest.mark.parametrize("lines, message", MISTAKES, ids=[message for _, message in MISTAKES])
def test_a_mistake_is_one_line_with_its_place(unweave, write, lines, message):
    call = unweave("run", write("tale.scn", scenario(OPENING + lines)).name)
    line = FIRST_LINE + lines.count("\n")
    assert call.status == 2 and call.errors.count("\n") == 1
    assert call.errors.startswith(f"unweave: tale.scn:{line}: ") and message in call.errors


@pytest.mark.parametrize("text, complaint", [
    ("story\nseeds 1\n", ":1: the statements have to follow"),
    ("story\n  run\nstory\n  run\n", ":3: `story` is already given"),
    ("program main.c\nstory\n  run\n", ":2: a scenario has a `story` or a `program`, not both"),
    ("story\n  run\nprogram main.c\n", ":3: a scenario has a `story` or a `program`, not both"),
])
def test_a_scenario_has_one_story_or_a_program(unweave, write, text, complaint):
    write("main.c", "int main(void) { return 0; }")
    call = unweave("run", write("tale.scn", text))
    assert call.status == 2 and complaint in call.errors


def test_text_stays_text(unweave, write):
    awkward = r'"\"; } */ ??/ %s%n \\0 \n#error é \\"'
    story = f"string main {awkward}\nholds main {awkward}\nprobe {awkward}\nendpoint größe\n" \
        'string int "%s\\"??)"\nholds int "%d"'
    path = write('a "b" \\ ??/\n#error é.scn', scenario(story, f"seeds 1 # {awkward}"))
    call = unweave("run", path, "-Wall", "-Wextra", "-Werror", "-std=c11")
    assert call.failure["message"] == 'int: got "%s", wanted "%d"'
    assert '8 | holds int "%d"' in call.text


def test_where_it_lies_does_not_matter(unweave, write):
    text = scenario(RACE.replace("check first", 'probe "end"'), "seeds 20")
    paths = [write("a.scn", text), write("some/much/longer/folder/and name.scn", text)]
    assert len({unweave("run", path).passed()["digest"] for path in paths}) == 1


def test_the_cache_sees_an_edit_and_a_move(unweave, write):
    unweave("run", write("one.scn", scenario("check null gives stale capability"))).passed()
    for name in ["one.scn", "two.scn"]:
        assert unweave("run", write(name, scenario("check null")).name).failure["location"] == f"{name}:3"


@pytest.mark.parametrize("head", ["seeds 200", "strategy exhaustive"])
def test_a_race_is_replayed_and_saved_with_its_story(unweave, write, head):
    path = write("tale.scn", scenario(RACE, head))
    failure = unweave("run", path, "-DUNUSED").failure
    assert failure["message"] == "first: got stale capability, wanted ok"
    assert unweave("replay", path, "--seed", failure["seed"]).failure["digest"] == failure["digest"]
    saved = path.parent / "elsewhere/small.scn"
    unweave("shrink", path, "--seed", failure["seed"], "-o", saved)
    path.unlink()
    for copy in [failure["scenario"], saved]:
        assert textwrap.indent(RACE, "  ") in open(copy).read()
        call = unweave("run", copy, "--seeds", 1)
        assert call.failure["message"] == failure["message"] and "| check first" in call.text
        assert "stop fitting" not in call.text


def test_a_graph_shows_the_story_s_threads_and_lines(write, tmp_path):
    path = write("tale.scn", scenario(RACE))
    subprocess.run([UNWEAVE, "graph", path, "--seed", "1", "-o", tmp_path / "graph.html"], timeout=120)
    page = (tmp_path / "graph.html").read_text()
    assert "send_2" in page and f"tale.scn:{FIRST_LINE + 2}" in page


@pytest.mark.parametrize("platform", ["linux", "firmware"])
def test_what_is_left_is_freed_once(unweave, write, platform):
    head = f"seeds 1\nplatform {platform}\nleaks fail\nexpect errors"
    unweave("run", write("tale.scn", scenario(OPENING + "cleanups log\nfree log", head))).passed()


@pytest.mark.parametrize("encoding, ending", [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_other_encodings_fail_at_the_same_line(unweave, write, encoding, ending):
    text = scenario(OPENING + 'HOLDS text "hé"').replace("  ", "\t").replace("\n", ending)
    call = unweave("run", write("tale.scn", text.encode(encoding)).name)
    assert call.failure["location"] == f"tale.scn:{FIRST_LINE}" and '| HOLDS text "hé"' in call.text


def test_a_chain_of_500_truncations(unweave, write):
    link = "continuation link_{0}\nload link_{0}\n  allocate 0 words 4 capabilities\n  set c0 server\n" \
        "  set c1 to_{1}\n  await c2\n  except c1\n  await c3\n  send c0 c2\nrun\nreceive server to_{0}\n"
    links = "".join(link.format(number + 1, number) for number in range(500))
    story = f"endpoint server\ncleanups to_0\n{links}send to_500\nreceive to_0\nreceive to_0 nothing"
    unweave("run", write("tale.scn", scenario(story))).passed()


ROUND_TRIP = r"""#include <stdio.h>
#include "scenario/story_instruction.h"
#include "scenario/words.h"
int main(void) {
    for (char line[200], text[96]; fgets(line, sizeof line, stdin); puts(text)) {
        GPtrArray *words = split_words(line, NULL);
        g_ptr_array_add(words, NULL);
        struct cursor cursor = {(char *const *)words->pdata, "", NULL};
        uw_instruction instruction;
        const char *capability;
        if (!story_assemble(&cursor, &instruction, &capability)) return 1;
        uw_disassemble(text, sizeof text, instruction, false);
    }
}"""


def every_instruction():
    lists = ["".join([f" w{254 - 31 * i}" for i in range(words)] + [f" c{84 * i}" for i in range(capabilities)])
             for words in range(9) for capabilities in range(5)]
    for slots in lists:
        for send in ["send", "nb-send", "finally", "except"]:
            yield from (f"{send} c254{slots}{strings}" for strings in ["", " in", " out", " in out"])
        yield from (f"{wait} c3{slots}" for wait in ["await", "accept", "await-last", "accept-last"])
    yield from ["allocate 0 words 1 capability", "allocate 1 word 255 capabilities", "set-string", "set-string in c0",
                "set-string out c254", "set-string in c2 out c1", "set w0 0", "set w254 18446744073709551615",
                "set w1 72623859790382856", "set c7 name", "raw 0d0102030405060708090a0b0c0d0eff"]


def test_the_disassembler_spells_every_instruction_as_a_story_does(write, tmp_path):
    glib = subprocess.check_output(["pkg-config", "--cflags", "--libs", "glib-2.0"], text=True).split()
    sources = [ROOT / f"sim/scenario/{name}.c" for name in ["story_instruction", "story_words", "words"]]
    subprocess.run(["clang", "-iquote", ROOT / "sim", "-I", ROOT / "runtime/include", write("trip.c", ROUND_TRIP),
                    *sources, ROOT / "build/lib/libunweave.a", *glib, "-o", tmp_path / "trip"], check=True, timeout=120)
    lines = list(every_instruction())
    printed = subprocess.check_output([tmp_path / "trip"], input="\n".join(lines) + "\n", text=True, timeout=60)
    assert printed.splitlines() == [line.replace("name", "#0") for line in lines]


def test_a_new_name_is_not_given_to_null(unweave, write):
    story = "seeds 1\nstory\n  endpoint box\n  send box null\n  receive box {}\n"
    unweave("run", write("null.scn", story.format("null"))).passed()
    assert "wanted slip" in unweave("run", write("slip.scn", story.format("slip"))).failure["message"]
    assert unweave("run", write("slip.scn", story.format("null out room"))).failure["kind"] == "expectation"


def test_a_replay_says_when_the_search_stopped_its_schedule(unweave):
    texts = [unweave("replay", ROOT / "scenarios/continuation/race_reply_abort.scn", "--seed", seed).text
             for seed in (1, 2, 3)]
    endings = {("exits with status 0" in text, "short of its exit" in text) for text in texts}
    assert endings == {(True, False), (False, True)}
