// Tasks, slabs and the executor, for the files that make them up.
//
//   FREE --claim--> CLAIMED --spawn--> RUNNING --result, abort--> ENDING --drop--> ENDED
//     ^                |                                                             |
//     +------------ abandoned <---- its owner and the last of its wakers let go <----+
//
// The owner's reference stands for the loop and the handle together, as both are on one thread.
#pragma once

#include <unweave/slab.h>

#include "loop/interest.h"
#include "loop/source.h"

// One loop's share of all this. It outlasts the loop for as long as a task or a slab does.
struct uw_executor {
    struct uw_resource resource;
    struct uw_source_state source; // runs when there are tasks to free
    struct uw_loop_state *loop;    // NULL once that is freed; written under the lock
    // These are its loop's thread's, and under the lock once the loop is freed.
    size_t holders;         // the loop, slabs, and tasks that are not FREE
    struct uw_list running; // tasks that an abort would end
    struct uw_list others;  // the rest that are not FREE
    struct uw_list abandoned;
    uint32_t aborts_under_way;
    bool is_swept;
    struct uw_list abandoned_elsewhere; // under the lock
};

enum uw_task_stage { UW_TASK_FREE, UW_TASK_CLAIMED, UW_TASK_RUNNING, UW_TASK_ENDING, UW_TASK_ENDED };

struct uw_task_state {
    struct uw_pollee pollee; // once the task is abandoned, its job's link serves that list
    struct uw_link link;     // in its executor's list, or its slab's
    struct uw_executor *executor;
    struct uw_slab_state *slab; // NULL on the heap
    const uw_task_type *type;
    uw_waker joiner;
    uw_status result;
    unsigned char stage;
    bool is_joinable, is_polling, is_due_again, is_aborted;
    _Alignas(16) unsigned char state[];
};

// ---- executor.c

// Makes it if need be.
uw_status uw_executor_of(uw_loop loop, struct uw_executor **executor);

// With the lock held, unless that loop is being turned by this thread.
bool uw_executor_is_mine(const struct uw_executor *executor);

// Frees the tasks that have been abandoned. For its loop's thread.
void uw_executor_collect(struct uw_executor *executor);

// Gives a zeroed task its handle, or returns false if there is no memory.
bool uw_executor_add_handle(struct uw_executor *executor, struct uw_task_state *task);

// Makes a task with a handle, and otherwise FREE, CLAIMED.
void uw_executor_admit(struct uw_executor *executor, struct uw_task_state *task);

// A uw_wakeable's `abandon`.
void uw_executor_take_back(struct uw_wakeable *target);

// Memory that is let go of under the lock, to be released after it.
struct uw_refuse {
    struct uw_refuse *next;
};

void uw_refuse_add(struct uw_refuse **refuse, void *block);

// With the lock held, which it releases: one holder fewer.
void uw_executor_let_go(struct uw_executor *executor, struct uw_refuse *refuse);

// ---- task.c

// Checks what a spawn is given, and zeroes `*handle`.
uw_status uw_task_check(const uw_task_type *type, uw_task *handle);

// Whether it would take a task now.
uw_status uw_task_check_executor(const struct uw_executor *executor);

// Starts a CLAIMED task.
void uw_task_start(struct uw_task_state *task, const uw_task_type *type, const void *state, uw_task *handle);

// A task in any stage but FREE, for a call that only its thread may make.
uw_status uw_task_find(uint64_t handle, struct uw_task_state **task);

// For one that is in its executor's `running`.
void uw_task_stop(struct uw_task_state *task);

// ---- slab.c

// With the lock held: takes back the room of an abandoned task. Returns how many of the executor's holders
// went with it, which is 1 if the slab did.
size_t uw_slab_take_back(struct uw_task_state *task, struct uw_refuse **refuse);
