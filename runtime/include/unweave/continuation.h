// A continuation is a stack of things to do next: send, wait for a reply, clean up. Whoever holds one of its
// reply capabilities may push a program of their own, so a client pays for the work that a server does for
// it, and can take all of that back. docs/continuations.md has the rules.
//
// It is one block of a fixed size. After uw_continuation_new, nothing that it does allocates or blocks.
#pragma once

#include <unweave/capability.h>
#include <unweave/instruction.h>
#include <unweave/loop.h>

enum { UW_STACK_DEPTH = 64, UW_WORD_SLOTS = 64, UW_CAPABILITY_SLOTS = 32 };

typedef struct uw_continuation {
    uint64_t id;
} uw_continuation;

// A program as bytes, in the order in which it is pushed, so that the last instruction runs first. Its Set
// instructions draw on `capabilities`. Both arrays stay the caller's.
typedef struct uw_code {
    const uw_instruction *instructions;
    size_t instruction_count;
    const uw_capability *capabilities;
    size_t capability_count;
} uw_code;

// It executes in the turns of `loop`; if that is freed it executes no more. Call it where a source could be
// added to that loop. Zeroed if that is not so, or there is no memory.
#define uw_continuation_new(loop) uw_continuation_new_at((loop), UW_HERE)
uw_continuation uw_continuation_new_at(uw_loop loop, uw_origin origin);

// Aborts it first. Its memory goes in its loop's next turn, or with that loop. Safe anywhere.
uw_status uw_continuation_free(uw_continuation continuation);

static inline void uw_continuation_leave_scope_(const uw_continuation *continuation) {
    uw_continuation_free(*continuation);
}

// Pushes a program on top of whatever is there, and schedules it. A program that is rejected changes
// nothing: UW_BAD_OPCODE, UW_BAD_INDEX, UW_STACK_FULL, UW_NO_SLOTS, UW_FULL, UW_INVALID_ARGUMENT, or what
// its string's capability gives. Safe anywhere.
uw_status uw_continuation_load(uw_continuation continuation, uw_code code);

// The same through a reply capability, which stays good. The stack is first truncated to its await. If a
// cleanup in that uses the capability up, the program is not pushed, and the status is UW_CANCELLED. A
// capability's status may be about a string in the program; uw_capability_check tells which.
uw_status uw_reply_load(uw_capability reply, uw_code code);

// Truncates the whole stack, which leaves it ready for another program. Safe anywhere.
uw_status uw_continuation_abort(uw_continuation continuation);

enum uw_continuation_state {
    UW_CONTINUATION_IDLE,    // its stack is empty
    UW_CONTINUATION_READY,   // it is scheduled; this comes before the others
    UW_CONTINUATION_WAITING, // at an await
    UW_CONTINUATION_SENDING, // in an endpoint's queue
};

typedef struct uw_continuation_info {
    enum uw_continuation_state state;
    unsigned depth, word_slots, capability_slots; // in use
    uint64_t undelivered;                         // messages that their targets did not take, ever
} uw_continuation_info;

// `stack` is NULL, or has room for UW_STACK_DEPTH and is filled from the bottom. Safe anywhere.
uw_status uw_continuation_inspect(uw_continuation continuation, uw_continuation_info *info,
                                  uw_instruction *stack);
