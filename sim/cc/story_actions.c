// Makes the runtime's calls for a story's steps.
#include <pthread.h>

#include "continuation/versions.h"
#include "story_limits.h"
#include "story_report.h"

// Not the default loop, which only the main thread could turn.
static uw_loop loop;

static uw_continuation continuations[STORY_MOST_NAMES];
static unsigned continuation_count;

// Every action has the same parameters, and most have nothing to report but a status.
#define ACTION(name) \
    uw_status name(__attribute__((unused)) const struct story_step *step, \
                   __attribute__((unused)) struct story_report *report)

static struct story_thing *subject(const struct story_step *step) {
    return &story_things[step->subject];
}

static uw_continuation continuation_of(const struct story_step *step) {
    return (uw_continuation){subject(step)->id};
}

static uw_origin origin_of(const struct story_step *step) {
    return (uw_origin){"story", step->line, false};
}

static uw_status made(const struct story_step *step, enum story_kind kind, uint64_t id,
                      uw_capability capability) {
    *subject(step) =
        (struct story_thing){.kind = kind, .id = id, .capability = capability, .bytes = step->bytes};
    return id ? UW_OK : UW_NO_MEMORY;
}

ACTION(story_continuation) {
    if (!loop.id) loop = uw_loop_new_at(origin_of(step));
    uw_continuation continuation = uw_continuation_new_at(loop, origin_of(step));
    continuations[continuation_count++] = continuation;
    return made(step, STORY_CONTINUATION, continuation.id, UW_NULL_CAPABILITY);
}

ACTION(story_endpoint) {
    uw_endpoint endpoint = uw_endpoint_new_at(step->number, origin_of(step));
    return made(step, STORY_ENDPOINT, endpoint.id, uw_endpoint_capability(endpoint));
}

ACTION(story_cleanups) {
    uw_endpoint endpoint = uw_endpoint_new_for_cleanups_at(step->number, origin_of(step));
    return made(step, STORY_ENDPOINT, endpoint.id, uw_endpoint_capability(endpoint));
}

ACTION(story_string) {
    uw_string string = uw_string_new_at(step->bytes, step->size, origin_of(step));
    return made(step, STORY_STRING, string.id, uw_string_capability(string));
}

static uw_code code_of(const struct story_step *step, uw_capability *table) {
    for (size_t i = 0; i < step->table_count; i++) table[i] = story_things[step->table[i]].capability;
    return (uw_code){step->instructions, step->count, table, step->table_count};
}

ACTION(story_load) {
    uw_capability table[step->table_count + 1];
    return uw_continuation_load(continuation_of(step), code_of(step, table));
}

ACTION(story_program) {
    uw_capability table[step->table_count + 1];
    return uw_reply_load(subject(step)->capability, code_of(step, table));
}

static bool any_is_scheduled(void) {
    for (unsigned i = 0; i < continuation_count; i++) {
        uw_continuation_info info;
        if (uw_continuation_inspect(continuations[i], &info, NULL) == UW_OK &&
            info.state == UW_CONTINUATION_READY)
            return true;
    }
    return false;
}

ACTION(story_run) {
    uw_status status = UW_OK;
    while (status == UW_OK && any_is_scheduled()) status = uw_loop_dispatch(loop);
    return status;
}

ACTION(story_send) {
    uw_message message = {.word_count = (uint8_t)step->word_count,
                          .capability_count = (uint8_t)step->capability_count};
    for (unsigned i = 0; i < step->word_count; i++) message.words[i] = step->words[i];
    for (unsigned i = 0; i < step->capability_count; i++)
        message.capabilities[i] = story_things[step->capabilities[i].name].capability;
    return uw_send(subject(step)->capability, &message);
}

// For null, the name gets what no message can equal: a slip of the pen must not pass as a new name.
static void give_name(struct story_item item, uw_capability capability) {
    if (uw_capability_equal(capability, UW_NULL_CAPABILITY)) capability.seal_ = 1;
    if (item.is_new) story_things[item.name].capability = capability;
}

ACTION(story_receive) {
    uw_message message;
    uw_status status = uw_endpoint_try_receive((uw_endpoint){subject(step)->id}, &message);
    if (status == UW_NOT_FOUND && step->gives == 1U << UW_OK) {
        story_say(report, "%s: got nothing, wanted", story_names[step->subject]);
        story_say_wanted_message(step, report);
    }
    if (status != UW_OK) return status;
    for (unsigned i = 0; i < step->capability_count; i++)
        give_name(step->capabilities[i], message.capabilities[i]);
    give_name(step->in, message.in);
    give_name(step->out, message.out);
    if (step->gives >> UW_OK & 1) {
        story_compare_message(step, &message, report);
    } else if (step->gives == 1U << UW_NOT_FOUND) {
        story_say(report, "%s: got", story_names[step->subject]);
        story_say_message(step, &message, report);
        story_say(report, ", wanted nothing");
    }
    return status;
}

ACTION(story_abort) {
    return uw_continuation_abort(continuation_of(step));
}

static uw_status free_thing(const struct story_thing *thing) {
    switch (thing->kind) {
    case STORY_CONTINUATION: return uw_continuation_free((uw_continuation){thing->id});
    case STORY_ENDPOINT: return uw_endpoint_free((uw_endpoint){thing->id});
    case STORY_STRING: return uw_string_free((uw_string){thing->id});
    default: return UW_STALE_HANDLE;
    }
}

// Of threads that free the same thing only one succeeds, so only one writes.
ACTION(story_free) {
    uw_status status = free_thing(subject(step));
    if (status == UW_OK) subject(step)->is_freed = true;
    return status;
}

ACTION(story_check_continuation) {
    uw_continuation_info info;
    uw_status status = uw_continuation_inspect(continuation_of(step), &info, NULL);
    if (status == UW_OK) story_compare_info(step, info, report);
    return status;
}

ACTION(story_check_capability) {
    return uw_capability_check(subject(step)->capability);
}

ACTION(story_check_outcome) {
    return subject(step)->status;
}

ACTION(story_stack) {
    uw_continuation_info info;
    uw_instruction stack[UW_STACK_DEPTH];
    uw_status status = uw_continuation_inspect(continuation_of(step), &info, stack);
    if (status == UW_OK) story_compare_stack(step, stack, info.depth, report);
    return status;
}

ACTION(story_forge) {
    uw_capability copy = story_things[step->source].capability;
    uint64_t *fields[] = {&copy.object_, &copy.payload_, &copy.seal_};
    *fields[step->number / 64] ^= UINT64_C(1) << step->number % 64;
    subject(step)->capability = copy;
    return UW_OK;
}

ACTION(story_read) {
    uw_status status = uw_mapping_read(subject(step)->capability, 0, step->bytes, step->size);
    if (status == UW_OK && (step->gives >> UW_OK & 1)) story_compare_bytes(step, step->bytes, report);
    return status;
}

ACTION(story_write) {
    return uw_mapping_write(subject(step)->capability, 0, step->text, step->size);
}

ACTION(story_holds) {
    story_compare_bytes(step, subject(step)->bytes, report);
    return UW_OK;
}

ACTION(story_skip) {
    return uw_continuation_skip_versions(continuation_of(step), (uint32_t)step->number);
}

const char *story_together(void *(*const *threads)(void *), unsigned count) {
    pthread_t handles[STORY_MOST_THREADS];
    for (unsigned i = 0; i < count; i++)
        if (pthread_create(&handles[i], NULL, threads[i], NULL)) return "a thread could not be started";
    for (unsigned i = 0; i < count; i++) pthread_join(handles[i], NULL);
    return NULL;
}

void story_end(unsigned count) {
    for (unsigned name = count; name-- > 0;)
        if (!story_things[name].is_freed) free_thing(&story_things[name]);
    if (loop.id) uw_loop_free(loop);
}
