// Writes down another strategy's decisions.
#include "core/spin.h"
#include "core/state.h"
#include "search/strategy.h"

static const struct strategy *inner;
static bool started;

static void begin(void) {
    struct recording *recording = &sim.channel->recording;
    recording->truncated = started = false;
    recording->preemptions = recording->segments = recording->answers = 0;
    recording->step_count = recording->script.segment_count = recording->script.answer_count = 0;
    inner->begin();
}

static struct logged_step pending_step(const struct thread *thread) {
    return (struct logged_step){thread->pc, thread->op.kind, spin_is_spinning(thread)};
}

static void end_segment(struct recording *recording, bool runnable) {
    if (recording->truncated || !started) return;
    uint32_t last = recording->script.segment_count - 1;
    recording->script.segments[last].until = sim.current->steps;
    recording->ends[last] = (struct segment_end){pending_step(sim.current), runnable};
}

static struct thread *pick(void) {
    struct recording *recording = &sim.channel->recording;
    struct script *script = &recording->script;
    struct thread *current = sim.current, *next = inner->pick();
    bool switches = next != current || !started, runnable = current->state == THREAD_RUNNABLE;
    bool full = script->segment_count == MAX_SEGMENTS || recording->step_count == MAX_LOGGED_STEPS ||
                script->answer_count + CHOICE_KIND_COUNT > MAX_ANSWERS;
    if (switches || full) end_segment(recording, runnable);
    recording->truncated |= full;
    recording->segments += switches;
    recording->preemptions += next != current && runnable && !spin_is_spinning(current);
    started = true;
    if (recording->truncated) return next;
    if (switches) script->segments[script->segment_count++] = (struct segment){next->id, next->steps};
    recording->steps[recording->step_count++] = pending_step(next);
    return next;
}

static uint32_t choose(const struct choice *choice) {
    struct recording *recording = &sim.channel->recording;
    uint32_t value = inner->choose(choice);
    recording->answers += value != 0;
    if (!value || recording->truncated) return value;
    struct logged_answer *logged = &recording->logged_answers[recording->script.answer_count];
    struct spot spot = choice->spot ? *choice->spot : (struct spot){0};
    if (choice_cuts(choice->kind)) spot.offset += value;
    recording->script.answers[recording->script.answer_count++] =
        (struct answer){sim.current->id, sim.current->steps, choice->kind, value, spot};
    logged->count = 0;
    uint32_t first = choice->kind == CHOICE_WAITER ? value : 0; // waiters may be many, but all differ
    for (uint32_t i = first; choice->subjects && i <= value; i++)
        logged->subjects[logged->count++] = choice->subjects[i];
    return value;
}

void recorded_finish(void) {
    end_segment(&sim.channel->recording, false);
    sim.channel->recording.is_endless = sim.spent > sim.channel->settings.max_steps;
}

const struct strategy *recorded_over(const struct strategy *strategy) {
    static struct strategy recorded = {begin, pick, choose, NULL};
    recorded.call = strategy->call;
    inner = strategy;
    return &recorded;
}
