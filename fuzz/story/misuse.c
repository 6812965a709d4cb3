#include "story/misuse.h"

#include <string.h>

#include "story/allocations.h"
#include "story/require.h"
#include "story/text.h"

#define REQUIRE_STATUS(call, wanted) REQUIRE((call) == (wanted), "%s is not %s", #call, #wanted)

static bool is_null(uw_capability capability) {
    return uw_capability_equal(capability, UW_NULL_CAPABILITY);
}

static void pass_nulls(uw_continuation continuation, uw_endpoint endpoint) {
    uw_continuation_info info;
    if (!uw_continuation_inspect(continuation, &info, NULL)) {
        REQUIRE_STATUS(uw_continuation_inspect(continuation, NULL, NULL), UW_INVALID_ARGUMENT);
        REQUIRE_STATUS(uw_continuation_load(continuation, (uw_code){.instruction_count = 1}),
                       UW_INVALID_ARGUMENT);
        REQUIRE_STATUS(uw_continuation_load(continuation, (uw_code){.capability_count = 1}),
                       UW_INVALID_ARGUMENT);
    }
    if (is_null(uw_endpoint_capability(endpoint))) return;
    REQUIRE_STATUS(uw_endpoint_try_receive(endpoint, NULL), UW_INVALID_ARGUMENT);
    REQUIRE_STATUS(uw_endpoint_receive(endpoint, NULL, 0, UW_NO_TOKEN), UW_INVALID_ARGUMENT);
}

static void send_too_much(uw_endpoint endpoint) {
    uw_message words = {.word_count = UW_MESSAGE_WORDS + 1};
    uw_message capabilities = {.capability_count = UW_MESSAGE_CAPABILITIES + 1};
    REQUIRE_STATUS(uw_send(uw_endpoint_capability(endpoint), &words), UW_INVALID_ARGUMENT);
    REQUIRE_STATUS(uw_send(uw_endpoint_capability(endpoint), &capabilities), UW_INVALID_ARGUMENT);
    REQUIRE_STATUS(uw_send(uw_endpoint_capability(endpoint), &(uw_message){.in = {1, 2, 3}}),
                   UW_INVALID_ARGUMENT);
    REQUIRE_STATUS(uw_send(uw_endpoint_capability(endpoint), &(uw_message){.out = {1, 2, 3}}),
                   UW_INVALID_ARGUMENT);
}

static void make_without_memory(uw_loop loop) {
    char byte;
    allocations.are_refused = true;
    REQUIRE(!uw_continuation_new(loop).id && !uw_endpoint_new(1).id && !uw_string_new(&byte, 1).id,
            "an object was made with no memory");
    allocations.are_refused = false;
}

static void make_from_nonsense(void) {
    REQUIRE(!uw_continuation_new((uw_loop){0}).id, "a continuation was made on no loop");
    REQUIRE(!uw_endpoint_new(SIZE_MAX).id, "an endpoint was made that cannot fit");
    REQUIRE(!uw_string_new(NULL, 1).id, "a string was made of NULL");
}

static void use_freed_handles(void) {
    uw_string string = uw_string_new(NULL, 0);
    uw_endpoint endpoint = uw_endpoint_new(0);
    REQUIRE_STATUS(uw_string_free(string), UW_OK);
    REQUIRE_STATUS(uw_endpoint_free(endpoint), UW_OK);
    REQUIRE(is_null(uw_string_capability(string)) && is_null(uw_endpoint_capability(endpoint)),
            "a stale handle has a capability");
}

static void outlive_a_loop(void) {
    uw_loop loop = uw_loop_new();
    uw_continuation orphan = uw_continuation_new(loop);
    REQUIRE_STATUS(uw_loop_free(loop), UW_OK);
    REQUIRE_STATUS(uw_continuation_load(orphan, (uw_code){0}), UW_OK);
    REQUIRE_STATUS(uw_continuation_free(orphan), UW_OK);
}

static bool is_spelled_raw(uw_instruction instruction) {
    char text[TEXT_BYTES];
    uw_disassemble(text, sizeof text, instruction, true);
    return !strncmp(text, "raw ", 4);
}

// Whatever the runtime pushes is well formed, and would not be with an opcode that is never pushed.
static void disassemble_the_top(uw_continuation continuation) {
    static uw_instruction stack[UW_STACK_DEPTH];
    uw_continuation_info info;
    if (uw_continuation_inspect(continuation, &info, stack)) return;
    for (unsigned i = info.depth; i-- && i + 4 >= info.depth;) {
        REQUIRE(!is_spelled_raw(stack[i]), "position %u is not well formed", i);
        stack[i].bytes[0] = UW_OPCODE_ALLOCATE + i % 4;
        REQUIRE(is_spelled_raw(stack[i]), "opcode %u is well formed on a stack", stack[i].bytes[0]);
    }
}

void misuse(unsigned which, uw_loop loop, uw_continuation continuation, uw_endpoint endpoint) {
    unsigned count = allocations.count;
    switch (which) {
    case 0: pass_nulls(continuation, endpoint); return;
    case 1: send_too_much(endpoint); return;
    case 2: make_without_memory(loop); break;
    case 3: make_from_nonsense(); break;
    case 4: use_freed_handles(); break;
    case 5: outlive_a_loop(); break;
    default: disassemble_the_top(continuation); return;
    }
    allocations.count = count; // making objects is set-up
}
