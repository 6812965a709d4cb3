// What the C that a story becomes is written in. Each statement is a constant step and a call that takes it.
#pragma once

#include <unweave/continuation.h>
#include <unweave/endpoint.h>
#include <unweave/testing.h>

enum story_kind { STORY_VALUE, STORY_CONTINUATION, STORY_ENDPOINT, STORY_STRING };

// What a name stands for. Steps give names as indexes, and 0 is `null`.
struct story_thing {
    enum story_kind kind;
    uint64_t id;
    uw_capability capability;
    const char *bytes;
    uw_status status;
    bool is_freed;
};

// The story defines these.
extern const char *const story_names[];
extern struct story_thing story_things[];

struct story_item {
    unsigned name;
    bool is_new;
};

struct story_step {
    int line;
    unsigned known;   // names below this are not being given by another thread
    unsigned subject; // the first name in the statement
    uint64_t gives;   // a bit for each status that will do
    unsigned outcome; // the name for the status, or 0
    uint64_t number;  // a capacity, a count of versions or a bit
    unsigned source;  // of a forgery

    const char *text;
    char *bytes; // a string's own, or room to read into
    size_t size;

    unsigned word_count, capability_count, any_words; // the last has a bit for each `?`
    uint64_t words[UW_MESSAGE_WORDS];
    struct story_item capabilities[UW_MESSAGE_CAPABILITIES], in, out;

    const uw_instruction *instructions;
    const unsigned *table;
    const char *const *stack;
    size_t count, table_count; // the first is of `instructions` or `stack`

    struct story_figure {
        bool is_given;
        uint64_t value;
    } state, depth, word_slots, capability_slots, undelivered;
};

// Why a step does not hold. Empty while they all do.
struct story_report {
    char text[400];
    size_t length;
};

// Each returns its call's status, and reports anything else that is not as the step says.
typedef uw_status story_action(const struct story_step *step, struct story_report *report);
story_action story_continuation, story_endpoint, story_cleanups, story_string, story_load, story_program,
    story_run, story_send, story_receive, story_abort, story_free, story_check_continuation,
    story_check_capability, story_check_outcome, story_stack, story_forge, story_read, story_write,
    story_holds, story_skip;

// NULL if the step held, or else the report's text.
const char *story_judge(const struct story_step *step, uw_status status, struct story_report *report);

// Runs each on a thread of its own, and joins them. Returns as story_judge does.
const char *story_together(void *(*const *threads)(void *), unsigned count);

// Frees what the first `count` names still hold.
void story_end(unsigned count);

// The simulator's: fails the schedule at the caller's line, unless `complaint` is NULL.
void uw_story_expect_(const char *complaint);

// A macro, so that the failure's innermost frame is the scenario's line.
#define STORY_TAKE(action, step, report) uw_story_expect_(story_judge(step, action(step, report), report))

// As UW_PROBE, but without the scenario's file name, on which the program's bytes must not depend.
#define STORY_PROBE(name) \
    do { \
        __attribute__((used, retain, section("unweave_sites"))) static const struct uw_site_ site = { \
            name, "story", __LINE__, false, false}; \
        uw_probe_(&site); \
    } while (0)
