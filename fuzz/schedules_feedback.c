#include "schedules_feedback.h"

#include "core/random.h"

enum { COUNTERS = 1 << 16, FOLLOWED_THREADS = 8, SITE_DEPTH = 5 };
enum feature { EDGE, SWITCH, STACK_STEP };

// libFuzzer clears this section before each input, and reads it afterwards.
__attribute__((used, section("__libfuzzer_extra_counters"))) static uint8_t counters[COUNTERS];

// How often is left out: each count would be a feature, and the corpus would fill with longer spins.
static void count(enum feature feature, uint64_t from, uint64_t to) {
    counters[scramble(scramble(from + feature) + to) % COUNTERS] = 1;
}

// Nearly every step is on the runtime's one lock, so only its callers tell it from another.
static uint64_t site_of(const struct event *event) {
    uint64_t site = (uint64_t)event->op << 16 | (event->flags & ~EVENT_PREEMPTED);
    for (int i = 0; i < SITE_DEPTH; i++) site = site * 0x100000001b3 + event->pcs[i];
    return site;
}

static void count_steps(const struct trace *trace) {
    uint64_t last_sites[FOLLOWED_THREADS] = {0};
    uint32_t last_thread = 0;
    for (const struct event *event = trace->events; event < trace->events + trace->event_count; event++) {
        uint32_t thread = event->thread % FOLLOWED_THREADS;
        uint64_t site = site_of(event);
        count(EDGE, last_sites[thread], site);
        if (thread != last_thread) count(SWITCH, last_sites[last_thread], event->op);
        last_sites[last_thread = thread] = site;
    }
}

// What happens under the lock is no step, but the continuations note it.
static void count_stack_notes(const struct trace *trace) {
    uint64_t last = 0;
    const struct uw_trace_event *before = NULL;
    for (uint64_t i = 0; i < trace->note_count && i < MAX_NOTES; i++) {
        const struct uw_trace_event *note = &trace->notes[i].event;
        if (note->kind != UW_TRACE_CONTINUATION) continue;
        if (!before) before = note;
        uint64_t what = note->value << 8 | (uint8_t)note->text[0];
        count(STACK_STEP, last,
              what << 2 | (note->thread == before->thread) << 1 | (note->subject == before->subject));
        last = what;
        before = note;
    }
}

void feedback_count(const struct trace *trace) {
    count_steps(trace);
    count_stack_notes(trace);
}
