"""What the simulator says of a program that breaks the rules of ops, and that it spares those that keep them."""
import re

import pytest
from tool import ROOT

FOLDER = ROOT / "scenarios/machine"
OP = r'op "read" #\d+, submitted by "client"'
HELD = '"server" holds it'
TO_THE_HEAP = f"{OP}, is freed early: its block goes back to the heap while "
TWICE = f'{OP}, is completed twice, the second time by "server"'
MESSAGES = {
    "freed": TO_THE_HEAP + HELD,
    "freed_after_cancel": f"{TO_THE_HEAP}{HELD}, and has not taken its cancellation",
    "freed_before_take": f'{TO_THE_HEAP}"client" has not taken its completion',
    "reallocated": TO_THE_HEAP + HELD,
    "arena_freed": TO_THE_HEAP + HELD,
    "pool_reused": f"{OP}, is freed early: its memory is used again while {HELD}",
    "dead_frame": f"{OP}, is freed early: it is a local of a function that returns",
    "ended_thread": f"{OP}#2, is freed early: it is on the stack of a thread that ends",
    "completed_twice": TWICE,
    "completed_twice_when_freed": TWICE,
    "completed_twice_when_resubmitted": TWICE,
    "rung_late": f'{OP}, is used after its completion: "server" rings its doorbell',
    "not_the_holder": f'{OP}, is used by a machine that does not hold it: "client" completes it, but {HELD}',
    "used_after_forward": f'{OP}, is used by a machine that does not hold it: "server" forwards it',
    "never_submitted": 'machine "server" acts on an op that was never submitted',
    "not_zeroed": 'machine "client" submits an op that was not zeroed',
    "copy_cancelled": "a copy of a pending op is used in its place",
    "wrong_thread": f'{OP}, is used on the wrong thread: "server" belongs to another',
    "wrong_thread_takes": 'machine "server" is used by a thread that is not its loop\'s',
    "written_late": f"that belongs to {OP} and already completed",
    "deadlock": f"{OP}, is never completed: {HELD}",
    "livelock": f"{OP}, is never completed: {HELD}",
    "at_exit": f"{OP}, is never completed: at exit, {HELD}",
    "cancellation_ignored": f"{OP}, is never completed: {HELD}, and has not taken its cancellation",
    "completion_ignored": f'{OP}, is never finished: at exit, "client" has not taken its completion',
    "machine_left": 'machine "client" is never torn down',
}


def marked_lines(case):
    lines = (FOLDER / "misuse.c").read_text().splitlines()
    return [f"misuse.c:{number}" for number, line in enumerate(lines, 1)
            if case in line.partition("// here: ")[2].split()]


@pytest.mark.parametrize("name", sorted(path.stem.removeprefix("misuse_") for path in FOLDER.glob("misuse_*.scn")))
def test_a_broken_rule_is_named_at_the_users_line(name, unweave, write):
    scenario, _, kind = (FOLDER / f"misuse_{name}.scn").read_text().partition("expect failure ")
    scenario = scenario.replace("program misuse.c", f'program "{FOLDER}/misuse.c"')
    failure = unweave("run", write("bare.scn", scenario)).failure
    assert failure["kind"] == kind.strip()
    assert re.search(MESSAGES[name], failure["message"])
    assert failure["location"].rpartition("/")[2] in marked_lines(re.search(r"^args (\w+)", scenario, re.MULTILINE)[1])


@pytest.mark.parametrize("level", ["-O0", "-O2"])
@pytest.mark.parametrize("case", ["dead_frame", "pool_reused", "freed"])
def test_an_early_free_is_seen_at_any_optimisation(case, level, unweave):
    assert re.search(MESSAGES[case], unweave("run", FOLDER / "misuse.c", level, "--", case).failure["message"])


@pytest.mark.parametrize("options", ["-O0", "-O2", "--races allow", "--memory sc"])
@pytest.mark.parametrize("program, case", [("shapes", "all"), ("shapes", "all libc"), ("traffic", "at_random")])
def test_a_correct_program_raises_no_alarm(program, case, options, unweave):
    unweave("run", FOLDER / f"{program}.c", *options.split(), "--seeds", 40, "--leaks", "fail", "--",
            *case.split()).passed()


def test_a_stall_names_the_op_at_the_end_of_the_chain(unweave, write):
    path = write("chain.c", """#include <unweave/unweave.h>
static uw_op ops[] = {{.name = "get"}, {.name = "fetch"}, {.name = "read"}};
int main(void) {
    uw_machine app = uw_machine_new_app(uw_loop_default(), &(uw_machine_spec){.name = "app"});
    for (int i = 0; i < 3; i++)
        uw_op_submit(app, &ops[i], app, i ? &ops[i - 1] : NULL), uw_op_take(app, UW_SUBMISSIONS);
    uw_op_cancel(app, &ops[0]);
    uw_op_take(app, UW_CANCELLATIONS);
    uw_machine_run(app, UW_FOREVER, UW_NO_TOKEN);
}""")
    assert re.search('op "get" #1, .* is never completed: .*; nor is op "read" #3, which it led to: "app" holds it',
                     unweave("run", path).failure["message"])


def test_a_submitter_is_told_from_its_namesakes(unweave, write):
    path = write("three.c", """#include <unweave/unweave.h>
static uw_op op = {.name = "read"};
int main(void) {
    uw_machine app = uw_machine_new_app(uw_loop_default(), &(uw_machine_spec){0}), clients[4];
    for (int i = 0; i < 4; i++) clients[i] = uw_machine_new_child(app, &(uw_machine_spec){.name = "client"});
    uw_op_submit(clients[1], &op, app, NULL);
}""")
    assert 'submitted by "client"#2, is never' in unweave("run", path).failure["message"]
