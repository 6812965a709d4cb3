"""Past each limit of docs/limits.md there is a clear refusal, within a cap on memory and on processor time."""
import resource

import pytest
from conftest import CASES
from tool import ROOT

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
GREEDY = """
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
static void *rest(void *unused) { pause(); return unused; }
static void start(size_t stack_size) {
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, stack_size);
    pthread_create(&thread, &attributes, rest, NULL);
}
static atomic_long counter;
static char page[1 << 16];
int main(int count, char **words) {
    int file = open("file", O_WRONLY | O_CREAT, 0600);
    for (long left = atol(words[2]); left--;) {
        if (!strcmp(words[1], "threads")) start(1 << 20);
        if (!strcmp(words[1], "stack")) start((120 << 20) + 4096);
        if (!strcmp(words[1], "heap")) *(volatile char *)malloc(1 << 20) = 1;
        if (!strcmp(words[1], "checked")) start(1 << 20), memset(malloc(1 << 20), 1, 1 << 20);
        if (!strcmp(words[1], "descriptors")) dup(file);
        if (!strcmp(words[1], "steps")) counter++;
        if (!strcmp(words[1], "output")) write(1, page, sizeof page);
        if (!strcmp(words[1], "file")) write(file, page, sizeof page);
    }
}
"""
# To run 60,000 fibers takes a quarter of a minute, so "stacks" asks the platform for theirs as the runtime does.
GREEDY_FIBERS = """
#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <unweave/fiber.h>
#include "platform/stacks.h"
static void *descend(void *left_mib) {
    volatile char frame[1 << 20];
    frame[0] = 1;
    if ((long)left_mib > 1) descend((char *)left_mib - 1);
    return frame[0] ? NULL : left_mib;
}
int main(int count, char **words) {
    long amount = atol(words[2]);
    if (!strcmp(words[1], "stacks")) {
        struct uw_stack_block *block;
        assert(!uw_platform_stacks_new(UW_SMALLEST_STACK, amount, &block));
        for (long i = 0; i < amount; i++) uw_platform_coroutine_new(block, i, abort);
        return 0;
    }
    assert(!uw_fibers_configure(&(uw_fiber_settings){.workers = 1, .stack_size = UW_LARGEST_STACK}));
    assert(!uw_fiber_spawn(descend, (void *)amount, NULL));
    assert(!uw_fibers_run(UW_FOREVER, uw_token_never()));
}
"""


def capped(address_space):
    """Each process gets that much, and 20 s on a processor."""
    def apply():
        resource.setrlimit(resource.RLIMIT_AS, (address_space, address_space))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
    return apply


def block(size):
    return f"  {'x' * (KIB - 1)}\n" * (size // KIB)


def filled(line):
    """As many as a scenario's size and its number of lines allow."""
    return line * min((16 * MIB - KIB) // len(line), 1_000_000)


@pytest.mark.parametrize("message, make", [
    ("a scenario can be at most 16 MiB", lambda: "#" * 16 * MIB),
    ("at most 1048576 lines", lambda: "\n" * 15 * MIB),
    (":2: a line can be at most 2 MiB", lambda: "args" + " a" * 7 * MIB),
    ("the arguments can be at most 131072 bytes", lambda: filled("args" + " a" * (MIB - 2) + "\n")),
    ("the environment can be at most 131072 bytes", lambda: filled("env A=1\n")),
    ("at most 4096 files and flags", lambda: filled("program -w\n")),
    ("at most 4096 probes", lambda: filled("expect probe p\n")),
    ("at most 1024 timed events", lambda: filled("at 1s break\n")),
    ("at most 65536 keys", lambda: filled(f"at 1s keys {'k' * MIB}\n")),
    ("at most 256 files", lambda: "".join(f"file f{number}\n" for number in range(100_000))),
    ("at most 131072 pinned steps", lambda: "pin\n" + filled(" run main\n")),
    ("at most 256 events", lambda: "expect trace\n" + filled(" break\n")),
    ("at most 256 peers", lambda: "".join(f"peer p{number}\n connect\n" for number in range(100_000))),
    ("at most 16384 steps", lambda: "peer p\n" + filled(" stall 1s\n")),
    ("a block can be at most 1048576 bytes", lambda: "expect output\n" + block(15 * MIB)),
    ("at most 4 MiB in all", lambda: "".join(f"file f{number}\n{block(MIB)}" for number in range(15))),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_scenario_that_is_too_large(unweave, write, message, make):
    path = write("large.scn", f"program {CASES / 'core/counter.c'}\n{make()}")
    call = unweave("run", path, preexec_fn=capped(256 * MIB))
    path.unlink()
    assert call.status == 2 and message in call.errors and call.errors.count("\n") == 1


def test_a_scenario_with_no_end(unweave, tmp_path):
    (tmp_path / "endless.scn").symlink_to("/dev/zero")
    assert "at most 16 MiB" in unweave("run", "endless.scn", preexec_fn=capped(256 * MIB)).errors


def test_globals_that_are_too_large(unweave, write):
    path = write("vast.c", "char vast[4UL << 30];\nint main(void) { return vast[1]; }")
    call = unweave("run", path, "-mcmodel=medium", preexec_fn=capped(2 * GIB))
    assert call.status == 2 and "globals can be at most 4 GiB" in call.errors


@pytest.fixture(scope="module")
def greedy(tmp_path_factory):
    path = tmp_path_factory.mktemp("limits") / "greedy.c"
    path.write_text(GREEDY)
    return path


# Each thread reserves 8 MiB of addresses for its stack.
@pytest.mark.parametrize("what, allowed, address_space, message", [
    ("threads", 4095, 40 * GIB, "more than 4096 threads"),
    ("stack", 0, GIB, "at most 120 MiB"),
    ("heap", 300, 6 * GIB, "limit of 2 GiB"),
    ("checked", 1, 512 * MIB, "ran out of memory"),
    ("descriptors", 508, GIB, "more than 512 files open"),
])
def test_a_program_that_takes_too_much(unweave, greedy, what, allowed, address_space, message):
    unweave("run", greedy, "--seeds=1", "--", what, allowed, preexec_fn=capped(address_space)).passed()
    call = unweave("run", greedy, "--jobs=1", "--", what, -1, preexec_fn=capped(address_space))
    assert call.status == 2 and message in call.errors and message in call.report["targets"][0]["error"]


@pytest.mark.parametrize("what, allowed, message", [
    ("stacks", 60_000, "more than 60000 fibers"),
    ("depth", 119, "a fiber can use at most 120 MiB"),
])
def test_fibers_that_take_too_much(unweave, write, what, allowed, message):
    words = [write("fibers.c", GREEDY_FIBERS), f"-I{ROOT / 'runtime'}", "--seeds=1", "--jobs=1", "--", what]
    unweave("run", *words, allowed, preexec_fn=capped(8 * GIB)).passed()
    call = unweave("run", *words, allowed + 1, preexec_fn=capped(8 * GIB))
    assert call.status == 2 and message in call.errors and message in call.report["targets"][0]["error"]


@pytest.mark.parametrize("what", ["steps", "output", "file"])
def test_endless_work_meets_the_step_limit(unweave, greedy, what):
    call = unweave("replay", greedy, "--seed=1", "--max-steps=500000", "--", what, -1, preexec_fn=capped(GIB))
    assert call.failure["kind"] == "livelock" and len(call.text) < MIB


def test_output_that_is_not_kept_is_not_judged(unweave, greedy, write):
    call = unweave("run", write("long.scn", f"program {greedy}\nargs output 17\nexpect once end\n"), "--jobs=1",
                   preexec_fn=capped(GIB))
    assert call.status == 2 and "at most 1 MiB of output" in call.errors
