"""The simulated platform: what a scenario does to a program, and what is saved of it."""
import re

import pytest
from tool import ROOT

HEAD = "#include <assert.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n" \
    "#include <unweave/unweave.h>\n"
GUID = "5d1c7a02-3b9e-4c61-9a14-7e20c8550fd3"

# It fails if the break's handler runs between the two stores of round `bad`.
TORN = """static atomic_int one, other;
static void look(void *bad) { assert(one == other || one != *(int *)bad); }
int main(int count, char **words) {
    static int bad;
    bad = atoi(words[1]);
    uw_interrupt_install(look, &bad);
    uw_token calm = uw_token_new_detached();
    for (int round = 1; round <= 700; round++) {
        if (count > 2 && round < 20) uw_sleep(100 * UW_MILLISECOND, calm);
        one = round;
        other = round;
    }
    return uw_token_free(calm);
}"""
CALLS = ["malloc(1)", "calloc(1, 1)", "realloc(0, 1)", 'strdup("x")', "aligned_alloc(16, 16)", "uw_malloc(1)"]


@pytest.fixture
def scenario(write):
    def call(program, lines):
        write("program.c", HEAD + program)
        return write("story.scn", "program program.c\n" + lines + "\n")
    return call


def replays_when_saved(unweave, failure):
    """Returns the saved scenario's text."""
    call = unweave("run", failure["scenario"], "--seeds", 1)
    assert (call.failure["kind"], call.failure["location"]) == (failure["kind"], failure["location"])
    assert "stop fitting" not in call.text
    return open(failure["scenario"]).read()


@pytest.mark.parametrize("bad", [1, 350, 700])
def test_a_break_at_every_step_misses_none(unweave, scenario, bad):
    path = scenario(TORN, f"args {bad}\nseeds 5\nat every step break\nexpect exit 0 or 1")
    call = unweave("run", path, "--keep-going")
    assert call.failure["kind"] == "assertion" and "the break comes now" in call.text
    assert "let main break" in replays_when_saved(unweave, call.failure)


def test_a_sweep_says_how_far_it_got(unweave, scenario):
    path = scenario(TORN, "args 0\nat every step break\nexpect exit 0 or 1")
    whole = unweave("run", path).passed()
    steps = int(re.fullmatch(r"tried a break at each of ([\d,]+) steps", whole["targets"][0]["notes"][0])[1]
                .replace(",", ""))
    assert whole["schedules"] > steps > 1400
    assert "not complete" in unweave("run", path, "--seeds", 100).passed()["targets"][0]["notes"][0]
    assert unweave("run", path, "--jobs", 1, "--check-determinism").passed()["digest"] == whole["digest"]


def test_an_exhaustive_search_tries_the_break_everywhere(unweave, scenario):
    lines = "strategy exhaustive\nat every step break\nexpect exit 0 or 1\nargs "
    assert unweave("run", scenario(TORN, lines + "0")).passed()["complete"]
    assert unweave("run", scenario(TORN, lines + "350")).failure["kind"] == "assertion"


def test_a_window_reaches_the_moments_after_a_timer(unweave, scenario):
    failure = unweave("run", scenario(TORN, "args 3 slow\nseeds 50000\nat 50ms to 2 s break")).failure
    assert re.search(r"^at 30\d+[nu]s break$", replays_when_saved(unweave, failure), re.MULTILINE)
    unweave("run", scenario(TORN, "args 3 slow\nseeds 5000\nat 350ms..2s break")).passed()


def test_a_window_is_spread_over(unweave, scenario):
    path = scenario("""static void go_on(void *unused) {}
int main(void) {
    uint64_t start_ns = uw_now_ns();
    uw_interrupt_install(go_on, NULL);
    uw_sleep(UW_FOREVER, UW_NO_TOKEN);
    return (uw_now_ns() - start_ns) / UW_SECOND;
}""", "at 3.1s..6.9s break")
    failures = unweave("run", path, "--keep-going").report["failures"]
    assert sorted(re.search(r"status (\d+)", each["message"])[1] for each in failures) == list("3456")


@pytest.mark.parametrize("unchecked", range(len(CALLS)), ids=CALLS)
def test_every_allocation_fails_in_turn(unweave, scenario, unchecked):
    body = "".join(f"    block = {call}; {'' if i == unchecked else 'if (block) '}*block = 1;\n"
                   for i, call in enumerate(CALLS))
    program = f"int main(void) {{\n    volatile char *block;\n{body}}}"
    unweave("run", scenario(program, "seeds 3")).passed()
    failure = unweave("run", scenario(program, "fail every allocation")).failure
    assert (failure["kind"], failure["location"]) == ("crash", f"program.c:{8 + unchecked}")
    assert "let main fail" in replays_when_saved(unweave, failure)


@pytest.mark.parametrize("line, output", [("fail 2nd allocation", "1011"), ("fail 3RD allocation onwards", "1100")])
def test_one_allocation_fails(unweave, scenario, line, output):
    program = "int main(void) { for (int i = 0; i < 4; i++) printf(\"%d\", !!malloc(1)); }"
    unweave("run", scenario(program, f"{line}\nexpect output\n  {output}")).passed()


EVERYTHING = f"""platform firmware
file "some folder\\in put.txt"
  first
    "second" # not a comment
at 1ms..2ms keys "a \\"#é\\n"
at 3ms key f12 escape '#'
at 4ms..5ms install {{{GUID.upper()}}}
fail 500th allocation onwards
expect exit 3 or 4
expect once 61 20 22 23 e9 a 110015 1b 23
expect errors
  # to the errors
expect file "some folder/out.txt"
  first
    "second" # not a comment"""
COPIER = """static bool on_key(uw_key key, void *unused) { return printf("%x ", key); }
static bool on_protocol(void *interface, void *unused) { return uw_loop_quit(uw_loop_default()); }
int main(int count, char **words) {
    const uw_guid guid = {0x5d1c7a02, 0x3b9e, 0x4c61, {0x9a, 0x14, 0x7e, 0x20, 0xc8, 0x55, 0x0f, 0xd3}};
    char text[64] = "";
    fread(text, 1, 63, fopen("./some folder/../some folder/in put.txt", "r"));
    uw_file_write("some folder/out.txt", text, strlen(text));
    uw_loop_add_key(uw_loop_default(), on_key, NULL, NULL);
    uw_loop_add_protocol(uw_loop_default(), &guid, on_protocol, NULL, NULL);
    uw_loop_run(uw_loop_default(), UW_NO_TOKEN);
    fputs("# to the errors", stderr);
    assert(!getenv("FAIL") || FIXED);
    return 4;
}"""


def test_a_saved_scenario_keeps_the_whole_script(unweave, scenario, write, tmp_path):
    unweave("run", scenario("#define FIXED 0\n" + COPIER, EVERYTHING)).passed()
    failure = unweave("run", scenario("#define FIXED 0\n" + COPIER, "env FAIL=1\n" + EVERYTHING)).failure
    saved = replays_when_saved(unweave, failure)
    assert len(re.findall(r"^(?:at|fail|file|expect|platform) ", saved, re.MULTILINE)) == 10
    write("program.c", HEAD + "#define FIXED 1\n" + COPIER)
    unweave("run", failure["scenario"]).passed()
    assert not (tmp_path / "some folder").exists()


@pytest.mark.parametrize("old, new, kind, message", [
    ("exit 3 or 4", "exit 3 or 5", "exit", "status 4, not 3 or 5"),
    ("1b 23\n", "1b\n", "expectation", "0 times, not once"),
    ("# to the errors", "# other", "expectation", 'in standard error, line 1 is "# to the errors"'),
    ("  # to the errors\n", "", "expectation", "standard error should end before line 1"),
    ('out.txt"\n  first', 'out.txt"\n  other', "expectation", 'out.txt, line 1 is "first", not "other"'),
    ("out.txt", "gone.txt", "expectation", "there is no file some folder/gone.txt"),
    ("{5D", "{6D", "deadlock", "nothing is left to wake it"),
])
def test_an_unmet_expectation_fails(unweave, scenario, old, new, kind, message):
    failure = unweave("run", scenario("#define FIXED 0\n" + COPIER, EVERYTHING.replace(old, new))).failure
    assert failure["kind"] == kind and message in failure["message"]


def test_a_line_printed_twice_is_not_once(unweave, scenario):
    failure = unweave("run", scenario('int main(void) { puts("a\\nab\\na"); }', "expect once a")).failure
    assert "2 times" in failure["message"]


@pytest.mark.parametrize("line, message", [
    ("at 2s..1s break", "ends before it begins"),
    ("at 1s.. break", "not a duration"),
    ('at "" break', "not a duration"),
    ("at every break", "something is missing"),
    ("at every step keys", "unknown word 'keys'"),
    ("at 1s keys", "something is missing"),
    ("at 1s keys two words", "unexpected 'words'"),
    ("at 1s keys \x03", "Ctrl-C is not a key"),
    ("at 1s key", "the key is missing"),
    ("at 1s key entre", "did you mean 'enter'?"),
    ("at 1s install 1234", "not a GUID"),
    ("fail 0th allocation", "from 1 to"),
    ("fail 3 allocation", "not a place in order"),
    ("fail every alocation", "did you mean 'allocation'?"),
    ("file", "something is missing"),
    ("file folder/", "names no file"),
    ("file ..", "names no file"),
    ("expect file /dev/null", "names no file"),
    ('at 5 keys "a"', "'5' is not a duration"),
    ("platform uefi", "linux, firmware"),
    ("expect exit 1 or", "something is missing"),
    ("expect exit 1 2", "unexpected '2'"),
    ("expect once", "something is missing"),
    ("expect errors here", "indented lines"),
])
def test_a_bad_line_is_named(unweave, scenario, line, message):
    scenario("int main(void) {}", line)
    call = unweave("run", "story.scn")
    assert call.status == 2 and call.errors.startswith("unweave: story.scn:2: ") and message in call.errors


@pytest.mark.parametrize("name, message, marker", [
    ("allocate_in_notify", "allocates in a notify", '"allocate"'),
    ("malloc_in_notify", "allocates in a notify", '"malloc"'),
    ("wait_in_notify", "waits in a notify", '"wait"'),
    ("usleep_in_notify", "waits in a notify", '"usleep"'),
    ("exit_in_notify", "exits in a notify", '"exit"'),
    ("file_off_boot_core", "uses a file off the boot core", '"file"'),
    ("puts_off_boot_core", "prints off the boot core", '"puts"'),
    ("core_left_running", "another core is still in its code", None),
    ("event_left_open", "this event is left open", "uw_event_new"),
])
def test_a_broken_rule_is_named_at_its_line(unweave, write, name, message, marker):
    folder = ROOT / "scenarios/firmware"
    text = (folder / f"{name}.scn").read_text().replace("program ", f"program {folder}/")
    failure = unweave("run", write("rule.scn", re.sub("expect failure.*", "", text))).failure
    assert message in failure["message"]
    source = open(failure["file"]).read().splitlines()
    assert not marker or marker in source[int(failure["location"].split(":")[1]) - 1]


def test_the_tick_fires_early_on_firmware_alone(unweave, scenario):
    program = """#include "platform/platform.h"
int main(void) {
    struct uw_poller poller;
    uw_platform_poller_open(&poller);
    uint64_t start_ns = uw_now_ns();
    uw_platform_poll(&poller, start_ns + 10 * UW_MILLISECOND, NULL, 0);
    uw_platform_poller_close(&poller);
    return uw_now_ns() - start_ns < 5 * UW_MILLISECOND;
}"""
    path = scenario(program, f"program -iquote {ROOT}/runtime")
    unweave("run", path).passed()
    assert unweave("run", path, "--platform", "firmware").failure["kind"] == "exit"


def test_a_block_of_the_tracked_heap_is_named_by_the_programs_line(unweave, scenario):
    program = "int main(void) {\n    volatile char *block = uw_malloc(5);\n    block[5] = 1;\n}"
    failure = unweave("run", scenario(program, "")).failure
    assert failure["kind"] == "heap-overflow" and "5-byte block from program.c:7" in failure["message"]


def test_a_saved_sweep_still_tries_every_place(unweave, scenario):
    program = """int main(void) {
    for (int i = 1; i <= 1200; i++) assert(malloc(1) || i != atoi(getenv("BAD")));
}"""
    saved = unweave("run", scenario(program, "env BAD=900\nfail every allocation")).failure["scenario"]
    text = open(saved).read()
    for bad in [1, 18, 19, 400, 401, 899, 901, 1200]:
        open(saved, "w").write(text.replace("BAD=900", f"BAD={bad}"))
        assert unweave("run", saved).failure["kind"] == "assertion", bad


def test_a_pair_reaches_what_only_the_break_allocates(unweave, scenario):
    program = """static void save(void *unused) {
    for (int i = 1; uw_interrupted() && i <= 12; i++) assert(malloc(1) || i < 12);
}
int main(void) { uw_atexit(save, NULL); uw_yield(); }"""
    path = scenario(program, "at every step break\nfail every allocation\nexpect exit 0 or 1")
    assert unweave("run", path).failure["kind"] == "assertion"


def test_what_never_happened_is_noted(unweave, scenario):
    path = scenario("int main(void) { free(malloc(1)); }", "at 0s keys a\nat 10s keys b\nfail 500th allocation")
    assert unweave("run", path).passed()["targets"][0]["notes"] == [
        f"{path}:3: every schedule ended before this event", "no schedule made 500 allocations, so none failed"]


@pytest.mark.parametrize("platform", ["linux", "firmware"])
def test_long_work_does_not_use_up_the_grace_period(unweave, scenario, platform):
    program = """#include <pthread.h>
static atomic_int count;
static void *work(void *unused) {
    for (;; uw_yield()) for (int i = 0; i < 1000000; i++) if (count++ == 1) uw_yield();
}
int main(void) {
    pthread_t worker;
    pthread_create(&worker, NULL, work, NULL);
    while (count < 3) continue;
}"""
    unweave("run", scenario(program, f"platform {platform}\nseeds 3\nexpect errors")).passed()


def test_a_crash_is_a_crash_in_an_exhaustive_search(unweave, scenario):
    call = unweave("run", scenario("int main(void) { *(volatile int *)malloc(4) = 1; }",
                                   "strategy exhaustive\nfail every allocation"))
    assert call.failure["kind"] == "crash" and "lock" not in call.text
