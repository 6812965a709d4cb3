// Builds a continuation's program, written in the order in which it runs.
//
//   uw_program program = {0};
//   uw_slot key = uw_program_word(&program, 7), value = uw_program_word(&program, 0);
//   uw_program_call(&program, uw_program_capability(&program, store), UW_SLOTS(key), UW_SLOTS(value));
//   uw_program_send(&program, uw_program_capability(&program, client), UW_SLOTS(value));
//   uw_status status = uw_continuation_load(continuation, uw_program_code(&program));
//
// No call fails. A mistake, or a program that outgrows a continuation, is kept and reported by the load.
// None allocates, and all are safe anywhere.
#pragma once

#include <unweave/continuation.h>

// One of a program's word or capability slots. 0 is none.
typedef uint16_t uw_slot;

// In the slots of a message, these share the strings that uw_program_lend names.
enum { UW_IN_STRING = 0x300, UW_OUT_STRING = 0x301 };

// The slots of a message: up to 8 words and 4 capabilities, each kind in its own order.
typedef struct uw_slots {
    uw_slot slots_[16];
} uw_slots;

#define UW_SLOTS(...) ((uw_slots){{__VA_ARGS__}})
#define UW_EMPTY_MESSAGE ((uw_slots){{0}})

// Zeroed, it is empty.
typedef struct uw_program {
    uw_instruction code_[1 + UW_WORD_SLOTS + UW_CAPABILITY_SLOTS + UW_STACK_DEPTH];
    uint64_t words_[UW_WORD_SLOTS];
    uw_capability capabilities_[UW_CAPABILITY_SLOTS];
    uint8_t step_count_, word_count_, capability_count_;
} uw_program;

// A new slot, with the value that it starts with.
uw_slot uw_program_word(uw_program *program, uint64_t value);
uw_slot uw_program_capability(uw_program *program, uw_capability capability);

// Sends to the capability in `target`: waiting for an endpoint to be ready, or not.
void uw_program_send(uw_program *program, uw_slot target, uw_slots message);
void uw_program_nb_send(uw_program *program, uw_slot target, uw_slots message);

// Cleanups for the steps before them. Finally sends however those end, and Except only if they are cut short.
void uw_program_finally(uw_program *program, uw_slot target, uw_slots message);
void uw_program_except(uw_program *program, uw_slot target, uw_slots message);

// Each puts its reply capability in the slot `reply`, where an earlier step can send it, and a message that
// arrives in `into`. All of those are put there as the program is loaded, so each needs a slot of its own.
void uw_program_await(uw_program *program, uw_slot reply, uw_slots into);       // cuts earlier steps short
void uw_program_accept(uw_program *program, uw_slot reply, uw_slots into);      // lets them finish
void uw_program_await_last(uw_program *program, uw_slot reply, uw_slots into);  // the last of one or more
void uw_program_accept_last(uw_program *program, uw_slot reply, uw_slots into); // the last of any number

// A send with a new reply capability as its last, and then the await for that.
void uw_program_call(uw_program *program, uw_slot target, uw_slots message, uw_slots into);

// The steps before this, back to the last such, may share the strings or mappings that these slots start
// with. Either may be 0. Here their mappings are revoked.
void uw_program_lend(uw_program *program, uw_slot in, uw_slot out);

// It points into the program, which may be loaded any number of times and added to in between.
uw_code uw_program_code(uw_program *program);
