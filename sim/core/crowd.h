// Many threads that wait for one thing, of which the first to run shuts the others out again. To make them
// all runnable at each release would cost their number, so a strategy may have just one called. The rest are
// passed over: they stay THREAD_BLOCKED, though they could proceed.
//
// While they could, at least one is called, and a picker may call any other. So every schedule is still
// possible, and a script, for which all are called, replays it.
#pragma once

#include "core/state.h"

enum { CROWD_FROM = 8 }; // waiters

static inline bool is_in_crowd(const struct thread *thread) {
    return thread->wait && thread->wait->on && thread->wait->on->crowds;
}

// From here on, each of the waitable's waiters is in a crowd. All their waits must be WAIT_ALIKE.
void crowds_form(struct waitable *waitable);

// waiters_review, for a waitable that has crowds.
void crowds_review(const struct waitable *waitable);

// For a thread that is_in_crowd.
void crowd_enter(struct thread *thread);
void crowd_note_state(struct thread *thread); // after it may have changed
void crowd_leave(struct thread *thread);

// For a picker: how many are blocked though they could proceed. Straight after, it may make one of them
// ready.
uint32_t crowds_count_passed_over(void);
struct thread *crowds_call(uint32_t number);

// Makes every thread's state say whether it can proceed, for a report.
void crowds_call_all(void);
