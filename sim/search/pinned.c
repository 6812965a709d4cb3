// Follows a scenario's pins for as long as they fit, then hands over to another strategy.
#include <stdio.h>
#include <string.h>

#include "core/clock.h"
#include "core/spin.h"
#include "core/thread.h"
#include "guest/threads.h"
#include "search/strategy.h"
#include "search/sweep.h"

enum { PIN_STREAM = 3, CACHE_SIZE = 1024, MAX_LETS = 64, LONGEST_SPIN = 1 << 17, MAX_NAMED = 1 << 16 };

static const struct strategy *inner, *after;

static struct {
    uint32_t position, limit;
    struct thread *running; // the current pin's thread, once it has been picked
    uint32_t matches;
    uint64_t started_at; // sim.spent
    uint32_t named_count;
    uint32_t let_count;
    struct let {
        const struct pin *pin;
        uint32_t thread, step;
    } lets[MAX_LETS];
} state;

static struct { uint32_t start, ordinal; } names[MAX_NAMED]; // by thread id

static uint32_t function_at(uint32_t pc) {
    static struct { uint32_t pc, function; } cache[CACHE_SIZE];
    const struct pins *pins = &sim.channel->pins;
    if (cache[pc % CACHE_SIZE].pc == pc) return cache[pc % CACHE_SIZE].function;
    const struct pin_range *deepest = NULL;
    for (const struct pin_range *range = pins->ranges; range < pins->ranges + pins->range_count; range++)
        if (pc > range->start && pc <= range->end && (!deepest || range->depth > deepest->depth))
            deepest = range;
    cache[pc % CACHE_SIZE].pc = pc;
    return cache[pc % CACHE_SIZE].function = deepest ? deepest->function : 0;
}

// A step creates at most one thread, so each is still there to be seen at the next pick.
static void name_new_threads(void) {
    for (; state.named_count < sim.thread_count && state.named_count < MAX_NAMED; state.named_count++) {
        uint32_t id = state.named_count, start = thread_with_id(id)->start, earlier = id;
        uint32_t function = function_at(start + 1);
        while (function && earlier && function_at(names[earlier - 1].start + 1) != function) earlier--;
        names[id].start = start;
        names[id].ordinal = function && earlier ? names[earlier - 1].ordinal + 1 : 1;
    }
}

static bool is_named(uint32_t id, const struct pin_thread *name) {
    if (id >= state.named_count) return false;
    if (names[id].ordinal == name->ordinal && function_at(names[id].start + 1) == name->function) return true;
    const struct thread *thread = thread_with_id(id);
    return thread && name->name[0] && !strcmp(guest_of(thread)->name, name->name);
}

static struct thread *find_thread(const struct pin_thread *name) {
    FOR_EACH_THREAD(thread) {
        if (is_named(thread->id, name)) return thread;
    }
    return NULL;
}

static bool follows_all(void) {
    return !sim.channel->pins.saved || sim.seed == sim.channel->pins.seed;
}

static void give_up(const struct pin *pin, const char *reason) {
    struct misfit *misfit = &sim.channel->misfit;
    if (follows_all() && (!misfit->line || pin->line < misfit->line)) {
        misfit->line = pin->line;
        snprintf(misfit->reason, sizeof misfit->reason, "%s", reason);
    }
    state.position = state.limit;
    state.let_count = 0;
    after = inner;
}

static void begin(void) {
    const struct pins *pins = &sim.channel->pins;
    memset(&state, 0, offsetof(__typeof__(state), lets));
    state.limit = pins->count;
    after = inner;
    if (pins->saved && sim.seed == pins->seed) {
        after = &calm_strategy;
    } else if (pins->saved && sweep_is_on(&sim.channel->settings.world.faults)) {
        state.limit = 0; // each seed has a place to try, which pins would pass over
    } else if (pins->saved) {
        struct random random = random_stream(sim.seed, PIN_STREAM);
        state.limit = random_one_in(&random, 2) ? 0 : random_below(&random, pins->count + 1);
    }
    calm_strategy.begin();
    inner->begin();
    sim.asks_always = true;
}

static bool is_at_stop(const struct thread *thread, const struct pin *pin) {
    if (pin->probe[0])
        return (thread->op.kind == OP_PROBE || thread->op.kind == OP_FAULT) &&
               !strcmp((const char *)thread->op.address, pin->probe);
    return thread->op.kind == pin->op && (!pin->function || function_at(thread->pc) == pin->function);
}

// A thread that sleeps can still be run: it is as if the others were slow.
static bool make_runnable(struct thread *thread) {
    if (thread->state == THREAD_BLOCKED && thread->wait->deadline_ns != NEVER) {
        sim.now_ns = thread->wait->deadline_ns;
        clock_fire();
    }
    return thread->state == THREAD_RUNNABLE;
}

// Returns whether the pin's thread, which has just taken a step, is to take another.
static bool goes_on(const struct pin *pin, struct thread *thread) {
    bool runnable = thread->state == THREAD_RUNNABLE;
    if (pin->kind == PIN_RUN && (!runnable || spin_is_spinning(thread))) return false;
    if (pin->kind == PIN_RUN_UNTIL) {
        if (thread->state > THREAD_BLOCKED)
            return give_up(pin, "the thread ended before it got there"), false;
        if (is_at_stop(thread, pin) && ++state.matches == pin->nth) return false;
        if (!make_runnable(thread)) return give_up(pin, "the thread blocked before it got there"), false;
    }
    // A saved schedule may hold a long spin. Only one seed replays it, so that one can afford to wait.
    bool is_patient = sim.channel->pins.saved && follows_all();
    if ((is_patient || thread->spin.repeats < LONGEST_SPIN) &&
        sim.spent - state.started_at < sim.channel->settings.max_steps / 4)
        return true;
    give_up(pin, "the thread loops without getting there");
    return false;
}

static void check_lets(void) {
    for (uint32_t i = 0; i < state.let_count; i++) {
        const struct thread *thread = thread_with_id(state.lets[i].thread);
        if (!thread || thread->steps >= state.lets[i].step)
            give_up(state.lets[i].pin, "the thread's next step does not allow that");
    }
}

static struct thread *start_pin(const struct pin *pin) {
    struct thread *thread = find_thread(&pin->thread);
    if (!thread) return give_up(pin, "there is no such thread at that point"), NULL;
    if (pin->kind == PIN_LET) {
        if (state.let_count == MAX_LETS) return give_up(pin, "too many `let` lines are waiting"), NULL;
        state.lets[state.let_count++] = (struct let){pin, thread->id, thread->steps + 1};
        state.position++;
        return NULL;
    }
    if (!make_runnable(thread))
        return give_up(pin,
                       thread->state == THREAD_BLOCKED ? "the thread is blocked" : "the thread has ended"),
               NULL;
    state.matches = 0;
    state.started_at = sim.spent;
    return thread;
}

static struct thread *pick(void) {
    if (state.position >= state.limit && !state.let_count) return after->pick();
    const struct pin *list = sim.channel->pins.list;
    name_new_threads();
    check_lets();
    if (state.running && state.position < state.limit) {
        if (goes_on(&list[state.position], state.running)) return state.running;
        state.position++;
    }
    state.running = NULL;
    while (!state.running && state.position < state.limit) state.running = start_pin(&list[state.position]);
    return state.running ? state.running : after->pick();
}

static bool is_subject(const struct pin *pin, const struct subject *subject) {
    if (pin->initial) return subject->thread == NO_THREAD;
    return is_named(subject->thread, &pin->subject) &&
           (!pin->function || function_at(subject->pc) == pin->function);
}

static uint32_t answer_for(const struct pin *pin, const struct choice *choice) {
    uint32_t matches = 0;
    for (uint32_t i = 0; choice->subjects && i < choice->count; i++)
        if (is_subject(pin, &choice->subjects[i]) && ++matches == pin->nth) return i;
    if (!choice->subjects && pin->value < choice->count) return pin->value;
    give_up(pin, choice->kind == CHOICE_WAITER  ? "that thread is not waiting"
                 : choice->kind == CHOICE_TIMER ? "the timer is too long for that"
                 : choice->kind >= CHOICE_SPLIT ? "there are not more bytes than that"
                                                : "that store is not one that the memory model allows here");
    return 0;
}

static uint32_t choose(const struct choice *choice) {
    for (uint32_t i = 0; i < state.let_count; i++) {
        struct let let = state.lets[i];
        if (let.thread != sim.current->id || let.step != sim.current->steps ||
            !(let.pin->choices >> choice->kind & 1))
            continue;
        state.lets[i] = state.lets[--state.let_count];
        return answer_for(let.pin, choice);
    }
    return state.position < state.limit || choice->count == 1 ? 0 : after->choose(choice);
}

void pinned_finish(void) {
    sim.asks_always = false;
    if (sim.channel->outcome.failure.kind != FAILURE_NONE) return;
    uint32_t unfinished =
        state.position + (state.running && sim.channel->pins.list[state.position].kind == PIN_RUN);
    if (unfinished < state.limit)
        give_up(&sim.channel->pins.list[unfinished], "the program ended before that");
}

const struct strategy *pinned_over(const struct strategy *strategy) {
    static const struct strategy pinned = {begin, pick, choose, NULL};
    inner = strategy;
    return &pinned;
}
