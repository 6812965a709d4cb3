#include "story/compare.h"

#include <inttypes.h>
#include <string.h>

#include <unweave/endpoint.h>

#include "continuation/versions.h"
#include "story/allocations.h"
#include "story/invariants.h"
#include "story/misuse.h"
#include "story/oracle.h"
#include "story/require.h"
#include "story/text.h"

// Each turn that has work pops an instruction, or is the last for some continuation.
enum { MOST_TURNS = 2 * CONTINUATIONS * UW_STACK_DEPTH };

static uw_loop loop;
static bool is_thorough;

static struct {
    uw_continuation continuations[CONTINUATIONS];
    uw_endpoint endpoints[ENDPOINTS];
    uw_string strings[STRINGS];
    bool is_bound[NAMES];
} world;

static uw_capability capabilities[NAMES];
static char *string_bytes[STRINGS]; // a block each, so that ASan guards both ends

static _Noreturn void differ(const struct step *step, const struct expectation *expected, const char *how) {
    fprintf(stderr, "FAILED: the runtime and the model differ in %s. The model says:\n", how);
    write_step(stderr, step, expected);
    abort();
}

static void bind(name given, uw_capability capability) {
    world.is_bound[given] = true;
    capabilities[given] = capability;
}

static void make(const struct step *step) {
    unsigned subject = step->subject;
    if (step->verb == NEW_CONTINUATION) {
        world.continuations[subject] = uw_continuation_new(loop);
    } else if (step->verb == NEW_STRING) {
        unsigned number = subject - FIRST_STRING_NAME;
        memcpy(string_bytes[number], step->text, STRING_BYTES);
        world.strings[number] = uw_string_new(string_bytes[number], STRING_BYTES);
        bind(subject, uw_string_capability(world.strings[number]));
    } else {
        uw_endpoint *endpoint = &world.endpoints[subject - FIRST_ENDPOINT_NAME];
        *endpoint = step->verb == NEW_CLEANUPS ? uw_endpoint_new_for_cleanups(step->amount)
                                               : uw_endpoint_new(step->amount);
        bind(subject, uw_endpoint_capability(*endpoint));
    }
}

static bool is_any_scheduled(void) {
    uw_continuation_info info;
    for (int i = 0; i < CONTINUATIONS; i++)
        if (world.continuations[i].id && !uw_continuation_inspect(world.continuations[i], &info, NULL) &&
            info.state == UW_CONTINUATION_READY)
            return true;
    return false;
}

static uw_status run(void) {
    for (int turn = 0; is_any_scheduled(); turn++) {
        REQUIRE(turn < MOST_TURNS, "a continuation stays scheduled for ever");
        uw_status status = uw_loop_dispatch(loop);
        if (status) return status;
    }
    return UW_OK;
}

static uw_status program(const struct step *step, const struct expectation *expected) {
    // Both end where their arrays do, so that ASan sees a read past either.
    static uw_instruction instructions[MOST_INSTRUCTIONS];
    static uw_capability table[MOST_TABLE];
    uw_instruction *first = instructions + MOST_INSTRUCTIONS - step->instruction_count;
    uw_capability *entries = table + MOST_TABLE - step->name_count;
    memcpy(first, step->instructions, step->instruction_count * sizeof *first);
    for (unsigned i = 0; i < step->name_count; i++) entries[i] = capabilities[expected->names[i]];
    uw_code code = {step->instruction_count ? first : NULL, step->instruction_count,
                    step->name_count ? entries : NULL, step->name_count};
    return step->verb == LOAD ? uw_continuation_load(world.continuations[step->subject], code)
                              : uw_reply_load(capabilities[expected->subject], code);
}

static uw_status send(const struct step *step, const struct expectation *expected) {
    uw_message message;
    memset(&message, is_thorough ? 0x5a : 0, sizeof message); // what lies past the counts must not arrive
    message.in = message.out = UW_NULL_CAPABILITY;
    message.word_count = step->word_count;
    message.capability_count = step->name_count;
    memcpy(message.words, step->words, step->word_count * sizeof *step->words);
    for (unsigned i = 0; i < step->name_count; i++)
        message.capabilities[i] = capabilities[expected->names[i]];
    bool is_empty = !step->word_count && !step->name_count;
    return uw_send(capabilities[expected->subject], is_empty && step->manner % 2 ? NULL : &message);
}

static bool matches(name given, uw_capability capability) {
    if (!world.is_bound[given]) bind(given, capability);
    return uw_capability_equal(capabilities[given], capability);
}

static bool keep_message(const uw_message *message, void *place) {
    *(uw_message *)place = *message;
    return UW_REMOVE;
}

static uw_status take_in_a_turn(uw_endpoint endpoint, uw_message *message) {
    uw_source source;
    unsigned count = allocations.count;
    uw_status status = uw_loop_add_endpoint(loop, endpoint, keep_message, message, &source);
    allocations.count = count; // adding a source is set-up
    if (!status) status = uw_loop_dispatch(loop);
    if (status) return status;
    return uw_source_remove(source) ? UW_OK : UW_NOT_FOUND;
}

// The three ways to receive mean the same, as long as a turn has no continuation to execute.
static uw_status take(const struct step *step, uw_message *message) {
    uw_endpoint endpoint = world.endpoints[step->subject - FIRST_ENDPOINT_NAME];
    if (is_thorough && step->manner % 16 == 2 && !model.scheduled.count)
        return take_in_a_turn(endpoint, message);
    if (!is_thorough || step->manner % 16 != 1) return uw_endpoint_try_receive(endpoint, message);
    uw_status status = uw_endpoint_receive(endpoint, message, 0, UW_NO_TOKEN);
    return status == UW_TIMED_OUT ? UW_NOT_FOUND : status;
}

static uw_status receive(const struct step *step, const struct expectation *expected) {
    uw_message message;
    memset(&message, 0x5a, sizeof message);
    uw_status status = take(step, &message);
    if (status || expected->status) return status;
    if (is_thorough) observe_message(step->subject - FIRST_ENDPOINT_NAME, &message);
    const struct message *wanted = &expected->message;
    if (message.word_count != wanted->word_count || message.capability_count != wanted->capability_count)
        differ(step, expected, "a message's counts");
    int words = is_thorough ? UW_MESSAGE_WORDS : wanted->word_count;
    for (int i = 0; i < words; i++)
        if (message.words[i] != wanted->words[i]) differ(step, expected, "a message's words");
    for (int i = 0; i < (is_thorough ? UW_MESSAGE_CAPABILITIES : wanted->capability_count); i++)
        if (!matches(expected->names[i], message.capabilities[i]))
            differ(step, expected, "a message's capabilities");
    if (!matches(expected->names[IN_PLACE], message.in) || !matches(expected->names[OUT_PLACE], message.out))
        differ(step, expected, "a message's mappings");
    return UW_OK;
}

static void forge(const struct step *step, const struct expectation *expected) {
    uw_capability forgery = capabilities[expected->subject];
    uint64_t *parts[] = {&forgery.object_, &forgery.payload_, &forgery.seal_};
    *parts[step->amount / 64] ^= UINT64_C(1) << step->amount % 64;
    bind(expected->names[0], forgery);
}

// A story reads only from the start.
static void read_elsewhere(name mapping, size_t offset, size_t size) {
    char text[MOST_TEXT], wanted[MOST_TEXT];
    uw_capability capability = capabilities[mapping];
    uw_status status = model_read(oracle.capabilities[mapping], offset, wanted, size);
    REQUIRE(uw_mapping_read(capability, offset, text, size) == status &&
                (status || !memcmp(text, wanted, size)),
            "reading %zu bytes at %zu differs from the model", size, offset);
    status = model_read(oracle.capabilities[mapping], 0, wanted, 0);
    REQUIRE(uw_mapping_size(capability, &size) == status && (status || size == STRING_BYTES),
            "a mapping's size differs from the model");
    if (!status) status = UW_INVALID_ARGUMENT;
    REQUIRE(uw_mapping_size(capability, NULL) == status && uw_mapping_read(capability, 0, NULL, 1) == status,
            "a NULL does not give %s", uw_status_name(status));
}

static uw_status read_mapping(const struct step *step, const struct expectation *expected) {
    char text[MOST_TEXT];
    if (is_thorough)
        read_elsewhere(expected->subject, step->manner < 224 ? step->manner % 8 : SIZE_MAX, step->amount);
    uw_status status = uw_mapping_read(capabilities[expected->subject], 0, text, step->amount);
    if (!status && !expected->status && memcmp(text, expected->text, step->amount) != 0)
        differ(step, expected, "what is read");
    return status;
}

static uw_status inspect(const struct step *step, const struct expectation *expected) {
    static uw_instruction stack[UW_STACK_DEPTH];
    uw_continuation_info info;
    uw_status status = uw_continuation_inspect(world.continuations[step->subject], &info, stack);
    if (status || expected->status) return status;
    if (is_thorough) observe_stack(step->subject, &info, stack);
    const uw_continuation_info *wanted = &expected->info;
    if (info.state != wanted->state || info.depth != wanted->depth || info.word_slots != wanted->word_slots ||
        info.capability_slots != wanted->capability_slots || info.undelivered != wanted->undelivered) {
        fprintf(stderr, "%s depth %u words %u capabilities %u undelivered %" PRIu64 "\n",
                state_text(info.state), info.depth, info.word_slots, info.capability_slots, info.undelivered);
        differ(step, expected, "the figures above");
    }
    for (unsigned i = 0; is_thorough && i < info.depth; i++) {
        uw_instruction bytes = model_stack_bytes(&model.continuations[step->subject].stack[i]);
        if (is_same_instruction(&bytes, &stack[i])) continue;
        char one[TEXT_BYTES], other[TEXT_BYTES];
        uw_disassemble(one, sizeof one, stack[i], true);
        uw_disassemble(other, sizeof other, bytes, true);
        fprintf(stderr, "position %u holds `%s`, not `%s`\n", i, one, other);
        differ(step, expected, "the stack");
    }
    return UW_OK;
}

static uw_status call(const struct step *step, const struct expectation *expected) {
    unsigned subject = expected->subject;
    switch (step->verb) {
    case NEW_CONTINUATION:
    case NEW_ENDPOINT:
    case NEW_CLEANUPS:
    case NEW_STRING: make(step); break;
    case FORGE: forge(step, expected); break;
    case HOLDS:
        for (int i = 0; i < STRING_BYTES; i++)
            if (string_bytes[subject - FIRST_STRING_NAME][i] != expected->text[i])
                differ(step, expected, "a string's bytes");
        break;
    case MISUSE:
        if (is_thorough)
            misuse(step->amount, loop, world.continuations[subject],
                   world.endpoints[step->manner % ENDPOINTS]);
        break;
    case RUN: return run();
    case LOAD:
    case PROGRAM: return program(step, expected);
    case ABORT: return uw_continuation_abort(world.continuations[subject]);
    case SKIP: return uw_continuation_skip_versions(world.continuations[subject], step->amount);
    case SEND: return send(step, expected);
    case RECEIVE: return receive(step, expected);
    case READ: return read_mapping(step, expected);
    case WRITE: return uw_mapping_write(capabilities[subject], 0, step->text, step->amount);
    case CHECK_CONTINUATION: return inspect(step, expected);
    case CHECK_CAPABILITY: return uw_capability_check(capabilities[subject]);
    case FREE_CONTINUATION: return uw_continuation_free(world.continuations[subject]);
    case FREE_ENDPOINT: return uw_endpoint_free(world.endpoints[subject - FIRST_ENDPOINT_NAME]);
    case FREE_STRING: return uw_string_free(world.strings[subject - FIRST_STRING_NAME]);
    }
    return UW_OK;
}

void compare_step(const struct step *step) {
    struct expectation expected;
    if (!oracle_play(step, &expected)) return;
    uw_status status = call(step, &expected);
    if (is_thorough) observe_call(step, expected.subject, status);
    if (status == expected.status) return;
    fprintf(stderr, "%s\n", uw_status_name(status));
    differ(step, &expected, "the status above");
}

static void free_loop(void) {
    uw_loop_free(loop);
}

void compare_begin(bool thorough) {
    if (!loop.id) {
        loop = uw_loop_new();
        REQUIRE(loop.id && !atexit(free_loop), "no memory");
        for (int i = 0; i < STRINGS; i++) string_bytes[i] = malloc(STRING_BYTES);
    }
    is_thorough = thorough;
    memset(&world, 0, sizeof world);
    bind(NULL_NAME, UW_NULL_CAPABILITY);
    oracle_reset();
    observe_beginning();
}

void compare_end(void) {
    if (is_thorough) observe_end();
    for (int i = 0; i < CONTINUATIONS; i++)
        uw_continuation_free(model.continuations[i].is_alive ? world.continuations[i] : (uw_continuation){0});
    for (int i = 0; i < ENDPOINTS; i++)
        uw_endpoint_free(model.endpoints[i].is_alive ? world.endpoints[i] : (uw_endpoint){0});
    for (int i = 0; i < STRINGS; i++)
        uw_string_free(model.strings[i].is_alive ? world.strings[i] : (uw_string){0});
    uw_loop_dispatch(loop); // which gives the continuations' memory back
}
