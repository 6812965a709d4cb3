// An op is a request from one machine to another. Put it first in a struct that holds its arguments and
// results, and start it zeroed but for the first three fields.
//
//   submitter:  uw_op_submit ..... [uw_op_cancel] ........................ takes the completion
//   holder:            takes it ... [uw_op_notify]... uw_op_complete, or uw_op_forward
//
// Its memory is the submitter's throughout. It is pending from a successful submit until its one completion
// is taken, and may not be moved, freed or initialised again meanwhile. Each step hands over the rest of the
// struct, between threads too. The simulator checks all of this.
//
// `self` is the machine that acts. Calls fail as those of machine.h do, or with UW_INVALID_ARGUMENT for
// NULL, and then change nothing. None allocates.
#pragma once

#include <unweave/machine.h>

typedef struct uw_op {
    uint32_t code;    // what is asked for, in the program's own numbering, below UW_OP_TIMER
    const char *name; // for traces and reports; may be NULL
    // If not zeroed, its doorbells and its completion fire this and bypass the submitter's port. That is how
    // a task awaits an op. A clone is held while the op is pending, so one in a task's state outlasts an
    // abort.
    uw_waker waker;

    // The rest is for reading. These four are set by the submit; an op with no parent starts a trace.
    uint64_t id, trace_id, parent_id;
    uw_machine source;
    uw_machine destination; // for its holder: if that is not it, the op is passing through from a child
    uw_status status;       // of its completion
    _Alignas(8) unsigned char private_[112];
} uw_op;

// The op that `pointer` points to is the member `op` of a `type`.
#define UW_OP_OWNER(pointer, type) ((type *)(void *)((char *)(pointer)-offsetof(type, op)))

// From a root: the other root of its loop. A child has none, so one of its parents has to serve the op or
// name a destination. It is not the zeroed handle, which a failed `_new` call gives.
#define UW_DEFAULT_MACHINE ((uw_machine){UINT64_MAX})

// A machine's port has four queues. Each is in order for any one sender.
typedef enum uw_queue {
    UW_SUBMISSIONS,   // taking one makes the machine its holder
    UW_CANCELLATIONS, // ops that it holds, and should now complete soon, with any status
    UW_NOTIFICATIONS, // its own ops whose doorbell has rung
    UW_COMPLETIONS,   // its own ops, which finish as they are taken. Each stands for a last doorbell too.
} uw_queue;

// The oldest op in that queue. NULL if there is none, or the call fails.
uw_op *uw_op_take(uw_machine self, uw_queue queue);

// `destination` may be on any thread. A child's op goes to its parent, unless it is for the child itself or
// one of its own children. `parent` is the op that caused this one, or NULL.
//
// UW_OK means that exactly one completion will come. Its status is UW_NOT_FOUND if there is no such
// destination, and UW_CANCELLED if that is closing. UW_BUSY if the op is pending, and UW_CANCELLED if `self`
// is closing.
uw_status uw_op_submit(uw_machine self, uw_op *op, uw_machine destination, const uw_op *parent);

// Asks for an early completion, which still has to be awaited. If the op has not been taken yet it completes
// with UW_CANCELLED; otherwise that is up to its holder. To repeat it, or to cross the completion, is
// harmless. UW_NOT_FOUND if the op is not pending, and UW_DENIED if `self` did not submit it.
uw_status uw_op_cancel(uw_machine self, uw_op *op);

// For its submitter's thread.
bool uw_op_is_pending(const uw_op *op);

// The next three are for its holder, and give UW_DENIED to any other machine.

// After this the holder may not touch the op. A cancellation that it has not taken is withdrawn.
uw_status uw_op_complete(uw_machine self, uw_op *op, uw_status status);

// Passes it on, as a submit from `self` would, and with the same loss of the op. Its completion goes straight
// to its submitter, and a cancellation follows it. UW_INVALID_ARGUMENT if `destination` is `self`. Only a
// root's own op has a default destination.
uw_status uw_op_forward(uw_machine self, uw_op *op, uw_machine destination);

// Rings the doorbell of a standing op. Its submitter takes a notification after this, and then sees what the
// caller did before. Rings that come before that count as one.
uw_status uw_op_notify(uw_machine self, uw_op *op);

// A timer completes with UW_OK at its deadline, on the clock of uw_now_ns. It passes through its submitter's
// parents like any op, and the loop then serves it, whatever its destination.
enum { UW_OP_TIMER = 0x7fff0000 };

typedef struct uw_timer_op {
    uw_op op;
    uint64_t deadline_ns;
    _Alignas(8) unsigned char private_[32];
} uw_timer_op;

#define UW_TIMER_OP(deadline) \
    ((uw_timer_op){.op = {.code = UW_OP_TIMER, .name = "timer"}, .deadline_ns = (deadline)})
