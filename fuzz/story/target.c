#include "story/target.h"

#include <unistd.h>

#include <unweave/lifecycle.h>

#include "story/compare.h"
#include "story/require.h"
#include "story/shrink.h"
#include "story/text.h"

enum { EXIT_STORY_HOLDS = 3 };

// Signals are libFuzzer's to handle.
UW_MINIMAL_ENTRY;

// Each input frees all that it made, so a short quarantine is enough, and it keeps the heap in the cache.
const char *__asan_default_options(void) {
    return "quarantine_size_mb=1:thread_local_quarantine_size_kb=64:allocator_release_to_os_interval_ms=-1:"
           "malloc_context_size=2";
}

static struct story story;

// The runtime is not called, so this gets to the end of any input.
static void record(const struct step *step) {
    static size_t room;
    struct expectation expected;
    if (!oracle_play(step, &expected)) return;
    if (story.count == room) {
        room = 2 * room + MOST_ACTIONS;
        struct step *larger = realloc(story.steps, room * sizeof *step);
        REQUIRE(larger, "no memory");
        story.steps = larger;
    }
    story.steps[story.count++] = *step;
}

static _Noreturn void save(const char *path, const uint8_t *bytes, size_t size, enum source source) {
    oracle_reset();
    plot(bytes, size, source, record);
    bool fails = shrink(&story);
    FILE *file = fopen(path, "w");
    REQUIRE(file, "cannot write %s", path);
    fputs("# Found by fuzzing. The expectations are the reference model's.\nstory\n", file);
    oracle_reset();
    for (size_t i = 0; i < story.count; i++) {
        struct expectation expected;
        if (oracle_play(&story.steps[i], &expected)) write_step(file, &story.steps[i], &expected);
    }
    REQUIRE(!fclose(file), "cannot write %s", path);
    _exit(fails ? 0 : EXIT_STORY_HOLDS);
}

void try_input(const uint8_t *bytes, size_t size, enum source source) {
    static bool has_begun, is_thorough;
    if (!has_begun) {
        const char *path = getenv("UNWEAVE_FUZZ_SAVE");
        if (path) save(path, bytes, size, source);
        is_thorough = !getenv("UNWEAVE_FUZZ_AS_STORY");
        has_begun = true;
    }
    compare_begin(is_thorough);
    plot(bytes, size, source, compare_step);
    compare_end();
}
