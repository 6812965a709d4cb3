#include "core/crowd.h"

#include <string.h>

#include "core/arena.h"
#include "core/scheduler.h"
#include "search/strategy.h"

// Those of a waitable's waiters that have the same can_proceed.
struct crowd {
    struct crowd *next, *next_open;
    bool (*can_proceed)(const struct thread *thread);
    struct thread **members; // the first blocked_count are blocked, and the rest runnable
    uint32_t blocked_count, count, capacity;
    bool is_listed; // in sim.open_crowds
};

static struct crowd *crowd_for(const struct wait *wait) {
    struct crowd **link = &wait->on->crowds;
    while (*link && (*link)->can_proceed != wait->can_proceed) link = &(*link)->next;
    if (!*link) {
        *link = arena_allocate(sizeof **link);
        (*link)->can_proceed = wait->can_proceed;
    }
    return *link;
}

static void move_to(struct crowd *crowd, struct thread *thread, uint32_t place) {
    struct thread *displaced = crowd->members[place];
    crowd->members[displaced->place_in_crowd = thread->place_in_crowd] = displaced;
    crowd->members[thread->place_in_crowd = place] = thread;
}

void crowd_note_state(struct thread *thread) {
    struct crowd *crowd = crowd_for(thread->wait);
    bool was_blocked = thread->place_in_crowd < crowd->blocked_count;
    if (was_blocked == (thread->state == THREAD_BLOCKED)) return;
    move_to(crowd, thread, was_blocked ? --crowd->blocked_count : crowd->blocked_count++);
}

void crowd_enter(struct thread *thread) {
    struct crowd *crowd = crowd_for(thread->wait);
    if (crowd->count == crowd->capacity) {
        crowd->capacity = 2 * (crowd->capacity + CROWD_FROM);
        struct thread **members = arena_take(crowd->capacity * sizeof(struct thread *));
        if (crowd->count) memcpy(members, crowd->members, crowd->count * sizeof(struct thread *));
        crowd->members = members;
    }
    crowd->members[thread->place_in_crowd = crowd->count++] = thread;
    crowd_note_state(thread);
}

// It may go without what it came for, and so without a review, which must not strand the others.
void crowd_leave(struct thread *thread) {
    struct crowd *crowd = crowd_for(thread->wait);
    move_to(crowd, thread, --crowd->count);
    if (crowd->blocked_count) thread_review(crowd->members[crowd->blocked_count - 1]);
}

void crowds_form(struct waitable *waitable) {
    for (struct thread *waiter = waitable->waiters; waiter; waiter = waiter->next_waiter) crowd_enter(waiter);
}

static void call_one(struct crowd *crowd) {
    if (!crowd->blocked_count) return;
    thread_review(sim.strategy->call(crowd->members, crowd->blocked_count));
    if (crowd->is_listed) return;
    crowd->is_listed = true;
    crowd->next_open = sim.open_crowds;
    sim.open_crowds = crowd;
}

// One that has timed out, say, stays runnable.
static void send_back(struct crowd *crowd) {
    for (uint32_t place = crowd->blocked_count; place < crowd->count; place++)
        thread_review(crowd->members[place]);
}

void crowds_review(const struct waitable *waitable) {
    for (struct crowd *crowd = waitable->crowds; crowd; crowd = crowd->next) {
        if (!crowd->count) continue;
        if (crowd->can_proceed(crowd->members[0]))
            call_one(crowd);
        else
            send_back(crowd);
    }
}

uint32_t crowds_count_passed_over(void) {
    uint32_t count = 0;
    for (struct crowd **link = &sim.open_crowds; *link;) {
        struct crowd *crowd = *link;
        crowd->is_listed = crowd->blocked_count && crowd->can_proceed(crowd->members[0]);
        if (crowd->is_listed) {
            count += crowd->blocked_count;
            link = &crowd->next_open;
        } else {
            *link = crowd->next_open;
        }
    }
    return count;
}

struct thread *crowds_call(uint32_t number) {
    const struct crowd *crowd = sim.open_crowds;
    for (; number >= crowd->blocked_count; crowd = crowd->next_open) number -= crowd->blocked_count;
    struct thread *thread = crowd->members[number];
    thread_review(thread);
    return thread;
}

void crowds_call_all(void) {
    FOR_EACH_THREAD(thread) {
        if (is_in_crowd(thread)) thread_review(thread);
    }
}
