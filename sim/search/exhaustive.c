#include "search/exhaustive.h"

#include "core/arena.h"
#include "core/failure.h"
#include "core/schedule.h"
#include "core/thread.h"
#include "guest/threads.h"
#include "memory/history.h"
#include "search/rewrites.h"
#include "search/tree.h"

// A thread that has been tried from some state, and what its step there touched.
struct sleeper {
    uint32_t thread;
    struct footprint footprint;
};

struct tried_choice {
    uint32_t value, count;
};

static struct path path;
static struct sleeper *sleepers;
static struct tried_choice *answers;
static size_t sleeper_capacity, answer_capacity;

static int32_t fixed_depth; // nodes that this schedule repeats; the last of them goes a new way
static int32_t depth;
static uint32_t fixed_answers, answer_count;
static uint64_t changes_before;
static struct footprint touched;
static enum { EXPLORING, RUNNING_OUT, REDUNDANT } mode, repeated_mode;
static bool is_repeating;

static bool reduces(void) {
    return !sim.channel->settings.unreduced;
}

static void on_touch(uintptr_t address, uint64_t size, bool writes) {
    footprint_add(&touched, (struct range){address, address + size, writes});
}

static void begin(void) {
    depth = 0;
    answer_count = path.thread_count = 0;
    mode = EXPLORING;
    sim.on_touch = on_touch;
    rewrites_take();
    calm_strategy.begin();
}

static void note_new_threads(void) {
    if (sim.thread_count > MAX_EXPLORED_THREADS)
        refuse("exhaustive search takes programs of at most %d threads", MAX_EXPLORED_THREADS);
    for (; path.thread_count < sim.thread_count; path.thread_count++) {
        path.last[path.thread_count] = NO_NODE;
        path.origin[path.thread_count] = depth - 1;
    }
}

static void describe_step(struct node *node, const struct thread *thread) {
    node->thread = thread->id;
    node->previous = path.last[thread->id];
    node->op = thread->op.kind;
    node->address = thread->op.address;
    node->blocking = thread->wait && !thread->timed_out;
    node->arrival = node->fingerprint = node->rests = 0;
    touched.count = touched.everything = 0;
    // An access to memory reports itself, once it is known whether it writes and how much.
    bool is_access = thread->op.kind >= OP_LOAD && thread->op.kind <= OP_WRITE;
    if (guest_of(thread)->cancel_is_asynchronous) on_touch(thread_address(thread), 1, false);
    if (thread->op.address && !is_access) on_touch(thread->op.address, 1, thread->op.writes);
}

static void finish_step(bool ends_schedule) {
    struct node *node = &path.nodes[depth - 1];
    changes_before += rewrites_take();
    if (depth >= fixed_depth) {
        touched.everything |= ends_schedule;
        node->footprint = touched;
        node->had_effect = sim.changes != changes_before || node->op == OP_PRINT || node->op == OP_CALL;
        node->last_effect = node->had_effect ? depth - 1 : depth > 1 ? node[-1].last_effect : NO_NODE;
        footprint_merge(&node->all_footprints, &touched);
        if (reduces()) reverse_races(&path, depth - 1);
        if (!ends_schedule && sim.current->state <= THREAD_BLOCKED && !note_arrival(&path, depth - 1))
            sim.channel->exploration.gaps |= GAP_LOOP;
    } else if (node->fingerprint && !is_repeating) {
        node->fingerprint = take_fingerprint(); // a frame's unused bytes differ between schedules
    }
    path.last[node->thread] = depth - 1;
}

static bool rests(uint32_t id) {
    int32_t last = path.last[id];
    return last != NO_NODE && path.nodes[last].rests && !may_have_woken(&path, last, depth - 1);
}

// Those asleep before the last step stay so unless it conflicts with theirs.
static thread_set still_asleep(const struct node *before) {
    thread_set asleep = 0, left = before->asleep;
    for (uint32_t i = before->sleeper_count; left && i-- > 0;) {
        if (!(left & only(sleepers[i].thread))) continue;
        left &= ~only(sleepers[i].thread);
        if (!footprints_conflict(&sleepers[i].footprint, &before->footprint))
            asleep |= only(sleepers[i].thread);
    }
    return asleep;
}

static bool is_preemption(int32_t index, uint32_t thread) {
    if (!index) return false;
    uint32_t running = path.nodes[index - 1].thread;
    return thread != running && path.nodes[index].enabled & only(running);
}

// Returns the threads that are worth trying first from the new state.
static thread_set add_node(void) {
    RESERVE(path.nodes, path.capacity, (size_t)depth + 2);
    struct node *node = &path.nodes[depth];
    const struct node *before = depth ? node - 1 : NULL;
    node->enabled = 0;
    for (uint32_t i = 0; i < sim.runnable_count; i++)
        if (!rests(sim.runnable[i]->id)) node->enabled |= only(sim.runnable[i]->id);
    node->asleep = before && reduces() && !is_bounded() ? still_asleep(before) : 0;
    node->wanted = reduces() ? 0 : node->enabled;
    node->sleeper_count = before ? before->sleeper_count : 0;
    node->preemptions = before ? before->preemptions + is_preemption(depth - 1, before->thread) : 0;
    node->answer_count = answer_count;
    node->all_footprints.count = node->all_footprints.everything = 0;
    return node->enabled & ~node->asleep;
}

// A step that is still waiting when the search of a schedule stops could have come earlier.
static void reverse_pending_steps(void) {
    if (!reduces() || !depth) return;
    RESERVE(path.nodes, path.capacity, (size_t)depth + 1);
    FOR_EACH_THREAD(thread) {
        if (thread->state != THREAD_BLOCKED || rests(thread->id)) continue;
        describe_step(&path.nodes[depth], thread);
        path.nodes[depth].footprint = touched;
        reverse_races(&path, depth);
    }
}

// One thread's endless loop may have kept the others from showing what they conflict with.
static void want_starved_threads(void) {
    for (uint32_t i = 0; i < sim.runnable_count; i++) {
        uint32_t id = sim.runnable[i]->id;
        int32_t index = (path.last[id] != NO_NODE ? path.last[id] : path.origin[id]) + 1;
        while (index < depth && !(path.nodes[index].enabled & only(id))) index++;
        if (index < depth) want_before(&path, index, id);
    }
}

// What is left is not searched, but still run, since that is how a livelock shows.
static struct thread *run_out(void) {
    reverse_pending_steps();
    mode = RUNNING_OUT;
    return calm_strategy.pick();
}

static _Noreturn void stop_as_redundant(void) {
    sim.channel->outcome.is_redundant = true;
    schedule_stop();
}

static struct thread *pick(void) {
    if (mode != EXPLORING) return calm_strategy.pick();
    note_new_threads();
    if (depth) finish_step(false);
    if (is_repeating && depth + 1 == fixed_depth) {
        mode = RUNNING_OUT;
        if (repeated_mode == REDUNDANT) stop_as_redundant();
        return calm_strategy.pick();
    }
    if (depth >= fixed_depth) {
        if (depth == MAX_EXPLORED_STEPS) {
            sim.channel->exploration.gaps |= GAP_LENGTH;
            want_starved_threads();
            return run_out();
        }
        thread_set awake = add_node();
        if (!path.nodes[depth].enabled) return run_out();
        if (!awake) {
            reverse_pending_steps();
            mode = REDUNDANT;
            stop_as_redundant();
        }
        uint32_t id = awake & only(sim.current->id) ? sim.current->id : (uint32_t)__builtin_ctzll(awake);
        path.nodes[depth].thread = id;
        path.nodes[depth].wanted |= only(id);
    }
    struct node *node = &path.nodes[depth++];
    struct thread *thread = thread_with_id(node->thread);
    if (!thread || thread->state != THREAD_RUNNABLE)
        fail(FAILURE_NONDETERMINISM, 0, "the program went another way when given the same decisions");
    if (depth >= fixed_depth) describe_step(node, thread);
    changes_before = sim.changes;
    return thread;
}

static uint32_t choose(const struct choice *choice) {
    if (mode != EXPLORING || !depth) return 0;
    if (answer_count >= fixed_answers) {
        RESERVE(answers, answer_capacity, answer_count + 1);
        answers[answer_count] = (struct tried_choice){0, choice->count};
    }
    uint32_t value = answers[answer_count++].value;
    return value < choice->count ? value : 0;
}

const struct strategy exhaustive_strategy = {begin, pick, choose, NULL};

static bool try_next_answer(const struct node *node) {
    for (; answer_count > node->answer_count; answer_count--)
        if (++answers[answer_count - 1].value < answers[answer_count - 1].count) return true;
    return false;
}

static bool try_next_thread(int32_t index) {
    struct node *node = &path.nodes[index];
    RESERVE(sleepers, sleeper_capacity, node->sleeper_count + 1);
    sleepers[node->sleeper_count++] = (struct sleeper){node->thread, node->all_footprints};
    node->asleep |= only(node->thread);
    node->all_footprints.count = node->all_footprints.everything = 0;
    for (thread_set left = node->wanted & ~node->asleep; left; left &= left - 1) {
        node->thread = (uint32_t)__builtin_ctzll(left);
        if (sim.channel->settings.preemption_bound < 0 ||
            node->preemptions + is_preemption(index, node->thread) <=
                (uint32_t)sim.channel->settings.preemption_bound)
            return true;
        sim.channel->exploration.gaps |= GAP_BOUND;
    }
    return false;
}

void exhaustive_advance(void) {
    struct exploration *exploration = &sim.channel->exploration;
    sim.on_touch = NULL;
    if (sim.channel->outcome.failure.kind == FAILURE_UNSUPPORTED) return; // that ends the run
    if (mode == EXPLORING && depth) {
        note_new_threads();
        finish_step(true);
        // The end cut these off.
        for (thread_set left = path.nodes[depth - 1].enabled; left; left &= left - 1)
            want_before(&path, depth - 1, (uint32_t)__builtin_ctzll(left));
        reverse_pending_steps();
    }
    exploration->gaps |= (sim.uses_time ? GAP_TIME : 0) | (sim.uses_entropy ? GAP_ENTROPY : 0) |
                         (history_was_cut_short() ? GAP_HISTORY : 0);
    while (depth && !try_next_answer(&path.nodes[depth - 1]) && !try_next_thread(depth - 1)) depth--;
    fixed_depth = depth;
    fixed_answers = answer_count;
    exploration->finished = !depth;
}

void exhaustive_repeat(void) {
    is_repeating = true;
    repeated_mode = mode;
    fixed_depth = depth + 1;
    fixed_answers = answer_count;
}
