// Machines and ops, for the files that make them up.
//
// An op is three messages, each with links of its own, so it can be in three queues at once:
//
//   journey        submissions -> held -> completions
//   cancellation   to its holder's cancellations
//   doorbell       to its source's notifications
//
// A message for a machine on the sender's loop goes straight into its port. Any other goes into its mail,
// under the lock, and the machine's own loop moves it to the port. Once an op has left its source's loop it
// is abroad, and its holder and its cancellation are under the lock too. So a completion can take back a
// cancellation that is on its way, and none arrives for an op that has been freed.
#pragma once

#include <unweave/op.h>

#include "base/latch.h"
#include "loop/state.h"

enum { UW_QUEUE_COUNT = UW_COMPLETIONS + 1, UW_NEIGHBOURS = 64 };
enum uw_root { UW_APP, UW_PLATFORM, UW_ROOT_COUNT };

// What the machines of one loop share. It lasts while there is a root.
struct uw_router {
    struct uw_machine_state *roots[UW_ROOT_COUNT];
    struct uw_machine_state *neighbours[UW_NEIGHBOURS]; // a cache by handle, which saves the lock
    uint64_t next_id;
    uint32_t ids_left, ticks_under_way;
    bool has_sent_abroad;
};

struct uw_machine_state {
    struct uw_resource resource;
    struct uw_loop_state *loop;
    struct uw_machine_state *parent;
    // Under the lock. `mail_job` is posted after each change.
    struct uw_list mail[UW_QUEUE_COUNT];
    bool is_woken, should_close;
    bool is_closing; // only its own thread writes this, and so reads it freely
    struct uw_latch gone;
    struct uw_job mail_job;
    // The rest is its own thread's.
    struct uw_job job;
    struct uw_list port[UW_QUEUE_COUNT];
    struct uw_list for_wakers[UW_QUEUE_COUNT]; // replies that bypass the port
    struct uw_list held, submitted, children;
    struct uw_link sibling;
    bool is_due, is_ticking;
    uw_machine_spec spec;
    uw_waker waker;
    uw_source waker_source;
    struct uw_trace_machine traced;
};

struct uw_op_message {
    struct uw_link link;
    struct uw_list *queue; // NULL if it is in none
};

struct uw_op_state {
    struct uw_op_message journey, cancellation, doorbell;
    struct uw_link among_submitted;
    struct uw_machine_state *source;
    struct uw_machine_state *holder; // or whom it is on its way to; NULL with the timers, and once complete
    // Only its source's thread writes these three. The first is read in an op that may not have been zeroed,
    // and a bool that holds garbage may read as false.
    uint8_t is_pending;
    bool is_timing, is_abroad;
    bool is_cancelled;
    atomic_bool is_rung; // the doorbell is in a queue, or about to be
};

_Static_assert(sizeof(struct uw_op_state) <= sizeof((uw_op *)NULL)->private_, "an op has room for its state");

static inline struct uw_op_state *uw_op_state(const uw_op *op) {
    return (struct uw_op_state *)(void *)op->private_;
}

// The op whose state has `link` at `member`.
#define UW_OP_AT(link, member) UW_CONTAINER(UW_CONTAINER(link, struct uw_op_state, member), uw_op, private_)

static inline uint64_t uw_machine_id(const struct uw_machine_state *machine) {
    return machine ? machine->resource.handle : 0;
}

static inline struct uw_machine_state **uw_neighbour(const struct uw_loop_state *loop, uint64_t handle) {
    return &loop->router->neighbours[handle % UW_NEIGHBOURS];
}

// ---- machine.c

// As uw_resource_find.
struct uw_machine_state *uw_machine_look_up(uint64_t handle);

// For a call that only the machine's thread may make. `op` is what the call is about, or NULL.
uw_status uw_machine_find(uw_machine handle, const uw_op *op, struct uw_machine_state **machine);

// Takes it out of its loop and frees it. It touches no op.
void uw_machine_destroy(struct uw_machine_state *machine);

// ---- tick.c

void uw_machine_set_up_jobs(struct uw_machine_state *machine);

// It has new input.
void uw_machine_make_due(struct uw_machine_state *machine);

// It has one thing fewer to wait for, should it be closing.
void uw_machine_review(struct uw_machine_state *machine);

// ---- op.c

// For a call that only the op's holder may make. `kind` is the event that the call would be.
uw_status uw_op_find_holder(uw_machine self, uw_op *op, enum uw_trace_kind kind,
                            struct uw_machine_state **holder);

// ---- routing.c. Each is called on the thread of `machine`, and takes the lock if it needs it.

// Sends an op that `machine` has just submitted, or holds, one hop towards its destination.
void uw_route_submission(struct uw_machine_state *machine, uw_op *op);

// `machine` is its source or its holder.
void uw_route_cancellation(struct uw_machine_state *machine, uw_op *op);
void uw_route_doorbell(struct uw_machine_state *machine, uw_op *op);
void uw_route_completion(struct uw_machine_state *machine, uw_op *op, uw_status status);

uw_op *uw_port_take(struct uw_machine_state *machine, uw_queue queue);
void uw_port_fire_wakers(struct uw_machine_state *machine);

// With the lock held: moves its mail to its port.
void uw_port_collect(struct uw_machine_state *machine);
