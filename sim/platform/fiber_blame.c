// The part of fibers and tasks in a deadlock or a livelock.
#include <inttypes.h>
#include <stdlib.h>

#include "core/arena.h"
#include "core/backtrace.h"
#include "core/coroutine.h"
#include "core/failure.h"
#include "core/thread.h"
#include "memory/place.h"
#include "platform/fibers.h"
#include "platform/wait_words.h"

enum { MOST_ALIKE = 4, MOST_TASKS = 8 }; // that get a party

// Likeliest first to be at fault.
enum suspicion { KEEPS_RUNNING, WAITS_TO_LOCK, WAITS, IS_NEVER_RUN, WAITS_TO_JOIN, STANDS_BY };

struct listed {
    const struct fiber_entry *fiber;
    enum suspicion suspicion;
    uint64_t likeness;
};

static struct listed *list;
static size_t list_capacity;

struct place fibers_object(const char *words, uint64_t object) {
    if (!words || !object) return place_of(0);
    if (wait_is_on_address(words)) return place_of(object);
    const struct fiber_entry *fiber = ledger_fiber(object);
    return (struct place){.base = object,
                          .owner = NO_THREAD,
                          .region = fiber ? REGION_FIBER : REGION_RESOURCE,
                          .fiber = fiber ? fiber->number : 0};
}

static bool is_off_threads(const struct fiber_entry *fiber) {
    return fiber->stage == FIBER_READY || fiber->stage == FIBER_WAITING;
}

uint32_t fibers_waiting(void) {
    uint32_t count = 0;
    for (const struct fiber_entry *fiber = ledger.newest_fiber; fiber; fiber = fiber->older)
        count += is_off_threads(fiber);
    return count;
}

static enum suspicion suspicion_of(const struct fiber_entry *fiber) {
    if (fiber->stage != FIBER_WAITING) return IS_NEVER_RUN;
    if (!strcmp(fiber->words, "to lock")) return WAITS_TO_LOCK;
    if (!strcmp(fiber->words, "to join")) return WAITS_TO_JOIN;
    return !strcmp(fiber->words, "for its token") || !strcmp(fiber->words, "for the exit") ? STANDS_BY
                                                                                           : WAITS;
}

static struct backtrace stack_of(const struct fiber_entry *fiber) {
    struct backtrace stack = fiber->spawned.stack;
    if (fiber->slot) backtrace_of_slot(fiber->slot, &stack);
    stack.fiber = fiber->number;
    return stack;
}

// Where one that keeps running is stopped by the limit varies, and a spawn's stack is kept only when tracing.
static uint64_t likeness_of(const struct fiber_entry *fiber, enum suspicion suspicion) {
    if (suspicion == KEEPS_RUNNING || !fiber->slot) return hash_text(1, fiber->name);
    struct backtrace stack = stack_of(fiber);
    return backtrace_hash(&stack);
}

static int by_suspicion(const void *first, const void *second) {
    const struct listed *one = first, *other = second;
    if (one->suspicion != other->suspicion) return one->suspicion < other->suspicion ? -1 : 1;
    if (one->likeness != other->likeness) return one->likeness < other->likeness ? -1 : 1;
    return one->fiber->number < other->fiber->number ? -1 : 1;
}

static void add_holder(struct party *party, const struct holder_entry *holder) {
    const struct fiber_entry *fiber = ledger_fiber(holder->handle);
    const struct thread *thread = holder->thread == NO_THREAD ? NULL : thread_with_id(holder->thread);
    size_t used = strlen(party->action);
    snprintf(party->action + used, sizeof party->action - used, ", held by {t}");
    party->other = holder->thread;
    party->other_fiber = holder->fiber;
    party->other_has_ended = holder->fiber ? fiber->number != holder->fiber || fiber->stage == FIBER_ENDED
                                           : !thread || thread->state >= THREAD_ENDED;
}

static struct party *add_fiber(const struct listed *listed) {
    const struct fiber_entry *fiber = listed->fiber;
    bool waits = fiber->stage == FIBER_WAITING && listed->suspicion != KEEPS_RUNNING;
    struct place object = fibers_object(waits ? fiber->words : NULL, fiber->object);
    struct backtrace stack = stack_of(fiber);
    char words[WAIT_WORDS_SIZE];
    if (waits) wait_words(words, fiber->words, object.region != REGION_NONE);
    struct party *party = failure_add_past(fiber->thread, stack.pcs[0], &stack, 0,
                                           waits                                ? words
                                           : listed->suspicion == KEEPS_RUNNING ? "keeps running, and is here"
                                           : fiber->slot ? "is ready, but no worker runs it"
                                                         : "was spawned here, but no worker runs it");
    party->place = object;
    party->is_off_thread = true;
    const struct holder_entry *holder =
        listed->suspicion == WAITS_TO_LOCK ? ledger_holder(fiber->object) : NULL;
    if (holder) add_holder(party, holder);
    return party;
}

static void add_all(size_t count) {
    struct failure *failure = &sim.channel->outcome.failure;
    if (!count) return;
    failure->quotes_names = true;
    qsort(list, count, sizeof *list, by_suspicion);
    if (!failure->party_count && !failure->key) failure->key = list->likeness;
    for (size_t first = 0, end; first < count; first = end) {
        struct party *party = add_fiber(&list[first]);
        for (end = first + 1; end < count && list[end].likeness == list[first].likeness; end++) {
            if (end - first < MOST_ALIKE)
                party = add_fiber(&list[end]);
            else if (failure->parties_left_out)
                failure->parties_left_out++;
            else
                party->more_alike++;
        }
    }
}

// One that holds its thread in a wait is told as that thread is.
static bool keeps_running(const struct fiber_entry *fiber, uint64_t since) {
    if (fiber->stage == FIBER_ENDED || !fiber->slot || since == NEVER) return false;
    const struct thread *thread = coroutines[fiber->slot].thread;
    return thread ? thread->state == THREAD_RUNNABLE : fiber->ran_at_step > since;
}

static size_t gather(uint64_t since, bool wants_running) {
    size_t count = 0;
    for (const struct fiber_entry *fiber = ledger.newest_fiber; fiber; fiber = fiber->older) {
        if (keeps_running(fiber, since) != wants_running || (!wants_running && !is_off_threads(fiber)))
            continue;
        enum suspicion suspicion = wants_running ? KEEPS_RUNNING : suspicion_of(fiber);
        RESERVE(list, list_capacity, count + 1);
        list[count++] = (struct listed){fiber, suspicion, likeness_of(fiber, suspicion)};
    }
    return count;
}

void fibers_explain_waits(uint64_t since) {
    add_all(gather(since, false));
}

void fibers_explain_runs(uint64_t since) {
    size_t count = gather(since, true);
    add_all(count);
    if (count == 1) failure_append("; fiber %s keeps running", list->fiber->name);
    if (count > 1) failure_append("; %zu fibers keep running, among them %s", count, list->fiber->name);
}

// The newest is named, since a task is newer than those that wait for it.
void tasks_explain_stall(void) {
    uint64_t count = 0;
    for (const struct task_entry *task = ledger.newest_task; task; task = task->older) {
        if (!task->is_pending) continue;
        if (!count) failure_append("; task %s is pending, and nothing will wake it", task->name);
        if (count++ >= MOST_TASKS) continue;
        sim.channel->outcome.failure.quotes_names = true;
        char action[WAIT_WORDS_SIZE];
        snprintf(action, sizeof action, "spawned task %s", task->name);
        failure_add_past(task->spawned.thread, task->spawned.stack.pcs[0], &task->spawned.stack, 0, action);
    }
    if (count > 1) failure_append(" (%" PRIu64 " tasks are pending)", count);
}
