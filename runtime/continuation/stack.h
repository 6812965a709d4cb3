// A continuation, for the files that make it up. All of this is under the lock.
//
//   entries   [ Deallocate | Await | Deallocate | Except | Await | Send ]
//               the client's program  the server's                      ^ depth
//   slots     [ the client's frame  | the server's frame ]
//
// In a truncation `depth` drops at once, and `executing_depth` follows it down, an entry at a time.
#pragma once

#include <unweave/continuation.h>

#include "continuation/encoding.h"
#include "loop/source_resource.h"

struct uw_entry {
    uw_instruction instruction;
    union {                                    // what it has no room for
        uint32_t epoch;                        // an await's version, above the low 24 bits
        uint64_t reserved_at;                  // a send's endpoint, or 0
        uw_capability previous[UW_DIRECTIONS]; // the strings that a RestoreString puts back
    };
};

struct uw_slot_values {
    uint64_t words[UW_WORD_SLOTS];
    uw_capability capabilities[UW_CAPABILITY_SLOTS];
};

struct uw_tops {
    unsigned words, capabilities;
};

struct uw_stack {
    struct uw_source_resource block;
    bool has_loop, is_scheduled, is_truncating, is_freed;
    unsigned depth, executing_depth;
    struct uw_tops tops;
    uint64_t next_version, undelivered;
    uw_capability strings[UW_DIRECTIONS];
    struct uw_stack *interrupted;  // the truncation that goes on when this one is done
    struct uw_mailbox *blocked_on; // by the Send on top
    struct uw_link among_senders;
    // From here on, only what is in use is initialised.
    struct uw_entry entries[UW_STACK_DEPTH];
    struct uw_slot_values slots;
    struct uw_slot_values before; // the truncation began
};

// An await, as a working reply capability names it.
struct uw_reply {
    struct uw_stack *stack;
    unsigned position;
};

// continuation.c
struct uw_stack *uw_stack_find(uint64_t handle);
void uw_stack_schedule(struct uw_stack *stack);
void uw_stack_trace(const struct uw_stack *stack, enum uw_trace_step step, unsigned position);

// reply.c. Gives the await at `position` its version, and returns its capability.
uw_capability uw_reply_issue(struct uw_stack *stack, unsigned position);
uw_status uw_reply_find(uw_capability capability, struct uw_reply *reply);

// The truncations that are under way, innermost first. A call that can add to them takes this, and whoever
// made it then calls uw_truncations_finish.
struct uw_truncations {
    struct uw_stack *innermost;
};

void uw_reply_receive(struct uw_reply reply, const uw_message *message, struct uw_truncations *truncations);

// execution.c
void uw_truncation_begin(struct uw_stack *stack, unsigned depth, enum uw_trace_step cause,
                         struct uw_truncations *truncations);
void uw_truncations_finish(struct uw_truncations *truncations);
void uw_stack_truncate(struct uw_stack *stack, unsigned depth, enum uw_trace_step cause); // both
void uw_stack_execute(struct uw_stack *stack);

// Reads a send's message from `slots`, and maps its strings if `maps`.
void uw_stack_compose(struct uw_stack *stack, const uw_instruction *send, const struct uw_slot_values *slots,
                      bool maps, uw_message *message);
