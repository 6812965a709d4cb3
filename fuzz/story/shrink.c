#include "story/shrink.h"

#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "story/compare.h"
#include "story/require.h"

enum { HANG_SECONDS = 2 };

static volatile size_t *steps_begun; // shared with the child, which may die at any point

// An attempt is a process, since a failure may be a crash or a hang.
static bool fails(const struct story *story) {
    pid_t child = fork();
    REQUIRE(child >= 0, "cannot fork");
    if (!child) {
        close(STDERR_FILENO);
        signal(SIGABRT, SIG_DFL);
        signal(SIGALRM, SIG_DFL);
        alarm(HANG_SECONDS);
        compare_begin(false);
        for (*steps_begun = 0; *steps_begun < story->count;) compare_step(&story->steps[(*steps_begun)++]);
        compare_end();
        _exit(0);
    }
    int status;
    while (waitpid(child, &status, 0) < 0) continue;
    return status;
}

static void remove_item(void *items, size_t count, size_t size, size_t at) {
    memmove((char *)items + at * size, (char *)items + (at + 1) * size, (count - at - 1) * size);
}

// Takes out those from `first` up to `end`, or only the checks among them, if it still fails then.
static bool try_without(struct story *story, size_t first, size_t end, bool only_checks) {
    struct story shorter = {malloc(story->count * sizeof *story->steps), 0};
    REQUIRE(shorter.steps, "no memory");
    for (size_t i = 0; i < story->count; i++)
        if (i < first || i >= end || (only_checks && !is_check(story->steps[i].verb)))
            shorter.steps[shorter.count++] = story->steps[i];
    bool is_better = fails(&shorter);
    if (is_better) {
        story->count = *steps_begun;
        memcpy(story->steps, shorter.steps, story->count * sizeof *story->steps);
    }
    free(shorter.steps);
    return is_better;
}

static bool try_instead(struct story *story, struct step *step, const struct step *simpler) {
    struct step original = *step;
    *step = *simpler;
    if (fails(story)) return true;
    *step = original;
    return false;
}

// The `way`th simpler form of an instruction. False if that one does not apply.
static bool simplify_fields(struct fields *fields, unsigned way) {
    bool has_lists = is_send(fields->opcode) || is_await(fields->opcode);
    if (way == 0 && fields->shares_in) return !(fields->shares_in = false);
    if (way == 1 && fields->shares_out) return !(fields->shares_out = false);
    if (way == 2 && fields->word_count) return fields->word_count--;
    if (way == 3 && fields->capability_count) return fields->capability_count--;
    if (way == 4 && has_lists && fields->word_count > 1) {
        remove_item(fields->words, fields->word_count--, 1, 0);
        return true;
    }
    if (way == 5 && has_lists && fields->capability_count > 1) {
        remove_item(fields->capabilities, fields->capability_count--, 1, 0);
        return true;
    }
    return false;
}

enum { WAYS = 6 };

static bool simplify_instruction(struct story *story, struct step *step, unsigned at) {
    struct step simpler = *step;
    remove_item(simpler.instructions, simpler.instruction_count--, sizeof(uw_instruction), at);
    if (try_instead(story, step, &simpler)) return true;
    bool has_changed = false;
    for (unsigned way = 0; way < WAYS; way++) {
        for (struct fields fields;
             !decode(&step->instructions[at], &fields) && simplify_fields(&fields, way);) {
            simpler = *step;
            simpler.instructions[at] = encode(&fields);
            if (!try_instead(story, step, &simpler)) break;
            has_changed = true;
        }
    }
    return has_changed;
}

static bool simplify_step(struct story *story, struct step *step) {
    bool has_changed = false;
    for (unsigned i = step->instruction_count; i--;) has_changed |= simplify_instruction(story, step, i);
    for (unsigned i = step->word_count; i--;) {
        struct step simpler = *step;
        remove_item(simpler.words, simpler.word_count--, sizeof *simpler.words, i);
        has_changed |= try_instead(story, step, &simpler);
    }
    for (unsigned i = step->verb == SEND ? step->name_count : 0; i--;) {
        struct step simpler = *step;
        remove_item(simpler.names, simpler.name_count--, sizeof *simpler.names, i);
        has_changed |= try_instead(story, step, &simpler);
    }
    return has_changed;
}

bool shrink(struct story *story) {
    steps_begun = mmap(NULL, sizeof *steps_begun, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    REQUIRE(steps_begun != MAP_FAILED, "no memory");
    if (!fails(story)) return false;
    story->count = *steps_begun;
    try_without(story, 0, story->count - 1, true);
    for (bool has_changed = true; has_changed;) {
        has_changed = false;
        for (size_t i = story->count; i--;)
            if (i < story->count) has_changed |= try_without(story, i, i + 1, false);
        for (size_t i = story->count; i--;) has_changed |= simplify_step(story, &story->steps[i]);
    }
    return true;
}
