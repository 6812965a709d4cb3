#include "story/oracle.h"

#include <string.h>

struct oracle oracle;

void oracle_reset(void) {
    memset(&oracle, 0, offsetof(struct oracle, known));
    model_reset();
}

static name give(name fresh, struct capability capability) {
    if (capability.kind == NO_KIND) return NULL_NAME;
    for (unsigned i = 0; i < oracle.known_count; i++)
        if (is_same(oracle.capabilities[oracle.known[i]], capability))
            return oracle.first_names[fresh] = oracle.known[i];
    oracle.capabilities[fresh] = capability;
    oracle.known[oracle.known_count++] = fresh;
    return oracle.first_names[fresh] = fresh;
}

static name name_at(const struct step *step, unsigned place) {
    return FIRST_GIVEN_NAME + step->number * PLACES + place;
}

static void look_up(const struct step *step, struct expectation *expected, struct capability *capabilities) {
    for (unsigned i = 0; i < step->name_count; i++) {
        expected->names[i] = oracle.first_names[step->names[i]];
        capabilities[i] = oracle.capabilities[expected->names[i]];
    }
}

static uw_status program(const struct step *step, struct expectation *expected) {
    struct capability table[MOST_TABLE];
    look_up(step, expected, table);
    struct code code = {step->instructions, step->instruction_count, table, step->name_count};
    return step->verb == LOAD ? model_load(step->subject, code)
                              : model_reply_load(oracle.capabilities[expected->subject], code);
}

static uw_status send(const struct step *step, struct expectation *expected) {
    struct message message = {.word_count = step->word_count, .capability_count = step->name_count};
    memcpy(message.words, step->words, step->word_count * sizeof *step->words);
    look_up(step, expected, message.capabilities);
    return model_send(oracle.capabilities[expected->subject], &message);
}

static uw_status receive(const struct step *step, struct expectation *expected) {
    struct message *message = &expected->message;
    uw_status status = model_receive(step->subject - FIRST_ENDPOINT_NAME, message);
    if (status) return status;
    for (int i = 0; i < UW_MESSAGE_CAPABILITIES; i++)
        expected->names[i] = give(name_at(step, i), message->capabilities[i]);
    expected->names[IN_PLACE] = give(name_at(step, IN_PLACE), message->in);
    expected->names[OUT_PLACE] = give(name_at(step, OUT_PLACE), message->out);
    return UW_OK;
}

static uw_status call(const struct step *step, struct expectation *expected) {
    unsigned subject = expected->subject;
    unsigned endpoint = subject - FIRST_ENDPOINT_NAME, string = subject - FIRST_STRING_NAME;
    switch (step->verb) {
    case NEW_CONTINUATION:
        oracle.continuations |= 1U << subject;
        model_new_continuation(subject);
        break;
    case NEW_ENDPOINT:
    case NEW_CLEANUPS:
        give(subject, (struct capability){.kind = ENDPOINT, .object = endpoint});
        model_new_endpoint(endpoint, step->amount, step->verb == NEW_CLEANUPS);
        break;
    case NEW_STRING:
        give(subject, (struct capability){.kind = STRING, .object = string});
        model_new_string(string, step->text);
        break;
    case FORGE:
        expected->names[0] = give(name_at(step, 0), (struct capability){step->number, FORGERY, 0, 0, 0});
        break;
    case HOLDS: memcpy(expected->text, model.strings[string].bytes, STRING_BYTES); break;
    case MISUSE: break;
    case RUN: model_run(); break;
    case LOAD:
    case PROGRAM: return program(step, expected);
    case ABORT: return model_abort(subject);
    case SKIP: return model_skip_versions(subject, step->amount);
    case SEND: return send(step, expected);
    case RECEIVE: return receive(step, expected);
    case READ:
        memset(expected->text, '-', MOST_TEXT);
        return model_read(oracle.capabilities[subject], 0, expected->text, step->amount);
    case WRITE: return model_write(oracle.capabilities[subject], 0, step->text, step->amount);
    case CHECK_CONTINUATION: return model_inspect(subject, &expected->info);
    case CHECK_CAPABILITY: return model_check(oracle.capabilities[subject]);
    case FREE_CONTINUATION: return model_free_continuation(subject);
    case FREE_ENDPOINT: return model_free_endpoint(endpoint);
    case FREE_STRING: return model_free_string(string);
    }
    return UW_OK;
}

bool oracle_play(const struct step *step, struct expectation *expected) {
    expected->subject = step->subject;
    if (step->verb >= PROGRAM) {
        expected->subject = oracle.first_names[step->subject];
        if (step->subject != NULL_NAME && expected->subject == NULL_NAME) return false;
        // A second forgery could change the same bit back.
        if (step->verb == FORGE && oracle.capabilities[expected->subject].kind == FORGERY) return false;
    } else if (step->verb >= LOAD && !(oracle.continuations >> step->subject & 1)) {
        return false;
    }
    expected->status = call(step, expected);
    // A second free changes nothing, but the runtime would complain of each on standard error.
    return !is_free(step->verb) || !expected->status;
}
