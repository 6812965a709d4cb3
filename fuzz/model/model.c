#include "model/model.h"

#include <assert.h>
#include <string.h>

#include "model/capability.h"
#include "model/draft.h"

struct model model;

static void deliver(struct capability reply, const struct message *message);

static void join(struct line *line, struct continuation *member) {
    line->members[line->count++] = member;
}

static void leave(struct line *line, const struct continuation *member) {
    unsigned kept = 0;
    for (unsigned i = 0; i < line->count; i++)
        if (line->members[i] != member) line->members[kept++] = line->members[i];
    line->count = kept;
}

static void schedule(struct continuation *self) {
    if (!self->is_scheduled) join(&model.scheduled, self);
    self->is_scheduled = true;
}

// Endpoints

static bool is_ready(const struct endpoint *endpoint) {
    return room_in(endpoint) && !endpoint->senders.count;
}

static void put(struct endpoint *endpoint, struct message message) {
    assert(room_in(endpoint));
    endpoint->messages[endpoint->message_count++] = message;
}

static struct message compose(const struct fields *send, const struct slots *slots) {
    struct message message = {.word_count = send->word_count, .capability_count = send->capability_count};
    for (int i = 0; i < send->word_count; i++) message.words[i] = slots->words[send->words[i]];
    for (int i = 0; i < send->capability_count; i++)
        message.capabilities[i] = slots->capabilities[send->capabilities[i]];
    return message;
}

static struct message compose_and_map(const struct continuation *self, const struct fields *send,
                                      const struct slots *slots) {
    struct message message = compose(send, slots);
    if (send->shares_in) message.in = map_string(self, self->in, IN_MAPPING);
    if (send->shares_out) message.out = map_string(self, self->out, OUT_MAPPING);
    return message;
}

static void unblock(struct continuation *self) {
    if (self->blocked_on) leave(&self->blocked_on->senders, self);
    self->blocked_on = NULL;
}

// Pops the first queued Send, which stays readable just above the top.
static struct continuation *release_sender(struct endpoint *endpoint) {
    struct continuation *sender = endpoint->senders.members[0];
    unblock(sender);
    sender->top--;
    schedule(sender);
    return sender;
}

static struct message take_from_sender(struct endpoint *endpoint) {
    const struct continuation *sender = release_sender(endpoint);
    return compose_and_map(sender, &sender->stack[sender->top].fields, &sender->slots);
}

uw_status model_receive(unsigned number, struct message *message) {
    struct endpoint *endpoint = &model.endpoints[number];
    if (!endpoint->is_alive) return UW_STALE_HANDLE;
    if (endpoint->message_count) {
        *message = endpoint->messages[0];
        memmove(endpoint->messages, endpoint->messages + 1, --endpoint->message_count * sizeof *message);
    } else if (endpoint->senders.count) {
        *message = take_from_sender(endpoint);
    } else {
        return UW_NOT_FOUND;
    }
    while (endpoint->senders.count && room_in(endpoint)) put(endpoint, take_from_sender(endpoint));
    return UW_OK;
}

uw_status model_send(struct capability target, const struct message *message) {
    uw_status status = check_as(target, TARGETS);
    if (status) return status;
    if (target.kind == REPLY)
        deliver(target, message);
    else if (is_ready(&model.endpoints[target.object]))
        put(&model.endpoints[target.object], *message);
    else
        return UW_FULL;
    return UW_OK;
}

// Execution and truncation

static void send_now(struct continuation *self, const struct entry *entry, const struct slots *slots) {
    struct capability target = slots->capabilities[entry->fields.slot];
    struct endpoint *endpoint = target.kind == ENDPOINT ? &model.endpoints[target.object] : NULL;
    if (target.kind == REPLY && works(target)) {
        struct message message = compose(&entry->fields, slots);
        deliver(target, &message);
    } else if (endpoint && works(target) && (endpoint == entry->reserved || is_ready(endpoint))) {
        put(endpoint, compose_and_map(self, &entry->fields, slots));
    } else {
        self->undelivered++;
    }
}

// What an instruction does as it leaves the stack, for either reason.
static void pop(struct continuation *self, const struct entry *entry, bool sends, const struct slots *slots) {
    if (entry->reserved) entry->reserved->reservations--;
    if (sends) send_now(self, entry, slots);
    if (entry->fields.opcode == UW_OPCODE_DEALLOCATE) {
        self->word_top = entry->fields.word_count;
        self->capability_top = entry->fields.capability_count;
    } else if (entry->fields.opcode == UW_OPCODE_RESTORE_STRING) {
        take_away(self, self->in);
        take_away(self, self->out);
        self->in = entry->in;
        self->out = entry->out;
    }
}

static void truncate_to(struct continuation *self, unsigned top, const struct slots *as_they_were) {
    unsigned unpopped = self->top;
    self->top = top;
    if (self->is_truncating) return;
    self->is_truncating = true;
    unblock(self);
    while (unpopped > self->top) {
        const struct entry *entry = &self->stack[--unpopped];
        uint8_t opcode = entry->fields.opcode;
        pop(self, entry, opcode == UW_OPCODE_FINALLY || opcode == UW_OPCODE_EXCEPT, as_they_were);
    }
    self->is_truncating = false;
}

static void truncate_without_reply(struct continuation *self, unsigned top) {
    if (top == self->top) return;
    struct slots as_they_were = self->slots;
    truncate_to(self, top, &as_they_were);
}

static void fill(struct slots *slots, const struct fields *await, const struct message *message) {
    for (int i = 0; i < await->word_count; i++)
        slots->words[await->words[i]] = i < message->word_count ? message->words[i] : 0;
    for (int i = 0; i < await->capability_count; i++)
        slots->capabilities[await->capabilities[i]] =
            i < message->capability_count ? message->capabilities[i] : (struct capability){0};
}

static void deliver(struct capability reply, const struct message *message) {
    struct continuation *self = &model.continuations[reply.object];
    struct fields *await = &self->stack[reply.position].fields;
    struct slots as_they_were = self->slots;
    fill(&self->slots, await, message);
    if (await->opcode == UW_OPCODE_AWAIT) {
        schedule(self);
        truncate_to(self, reply.position, &as_they_were);
    } else if (await->opcode != UW_OPCODE_ACCEPT_LAST) {
        await->opcode = await->opcode == UW_OPCODE_ACCEPT ? UW_OPCODE_NOTHING : UW_OPCODE_ACCEPT_LAST;
        if (reply.position + 1U == self->top) schedule(self);
    }
}

static void execute(struct continuation *self) {
    while (self->top && !self->blocked_on) {
        const struct entry *entry = &self->stack[self->top - 1];
        uint8_t opcode = entry->fields.opcode;
        if (is_await(opcode) && opcode != UW_OPCODE_ACCEPT_LAST) return;
        if (opcode == UW_OPCODE_SEND) {
            struct capability target = self->slots.capabilities[entry->fields.slot];
            if (target.kind == ENDPOINT && works(target) && !is_ready(&model.endpoints[target.object])) {
                self->blocked_on = &model.endpoints[target.object];
                join(&self->blocked_on->senders, self);
                return;
            }
        }
        self->top--;
        pop(self, entry, is_send(opcode) && opcode != UW_OPCODE_EXCEPT, &self->slots);
    }
}

void model_run(void) {
    while (model.scheduled.count) {
        struct continuation *next = model.scheduled.members[0];
        leave(&model.scheduled, next);
        next->is_scheduled = false;
        execute(next);
    }
}

// Programming

// `reply` is NULL for the owner.
static uw_status program(unsigned number, const struct capability *reply, struct code code) {
    struct continuation *self = &model.continuations[number];
    struct draft draft;
    begin_draft(&draft, number, reply ? reply->position + 1U : self->top);
    for (unsigned i = 0; i < code.instruction_count; i++) {
        uw_status status = draft_instruction(&draft, &code.instructions[i], code);
        if (status) return status;
    }
    for (int i = 0; i < ENDPOINTS; i++) model.endpoints[i].reservations += draft.reservations[i];
    truncate_without_reply(self, draft.base);
    if (reply && !works(*reply)) {
        for (int i = 0; i < ENDPOINTS; i++) model.endpoints[i].reservations -= draft.reservations[i];
        return UW_CANCELLED;
    }
    unblock(self);
    push_draft(self, &draft);
    schedule(self);
    return UW_OK;
}

uw_status model_load(unsigned number, struct code code) {
    return model.continuations[number].is_alive ? program(number, NULL, code) : UW_STALE_HANDLE;
}

uw_status model_reply_load(struct capability reply, struct code code) {
    uw_status status = check_as(reply, 1 << REPLY);
    return status ? status : program(reply.object, &reply, code);
}

// The owners' calls

void model_reset(void) {
    model.scheduled.count = 0;
    model.last_mapping = model.last_loan = 0;
}

void model_new_continuation(unsigned number) {
    memset(&model.continuations[number], 0, offsetof(struct continuation, slots));
    model.continuations[number].is_alive = true;
}

void model_new_endpoint(unsigned number, unsigned capacity, bool is_for_cleanups) {
    struct endpoint *endpoint = &model.endpoints[number];
    assert(capacity <= MOST_MESSAGES);
    memset(endpoint, 0, offsetof(struct endpoint, messages));
    endpoint->is_alive = true;
    endpoint->capacity = capacity;
    endpoint->is_for_cleanups = is_for_cleanups;
}

void model_new_string(unsigned number, const char *bytes) {
    model.strings[number] = (struct string){.is_alive = true};
    memcpy(model.strings[number].bytes, bytes, STRING_BYTES);
}

uw_status model_abort(unsigned number) {
    if (!model.continuations[number].is_alive) return UW_STALE_HANDLE;
    truncate_without_reply(&model.continuations[number], 0);
    return UW_OK;
}

uw_status model_skip_versions(unsigned number, uint32_t count) {
    if (!model.continuations[number].is_alive) return UW_STALE_HANDLE;
    model.continuations[number].next_version += count;
    return UW_OK;
}

uw_status model_inspect(unsigned number, uw_continuation_info *info) {
    const struct continuation *self = &model.continuations[number];
    if (!self->is_alive) return UW_STALE_HANDLE;
    *info = (uw_continuation_info){self->top ? UW_CONTINUATION_WAITING : UW_CONTINUATION_IDLE, self->top,
                                   self->word_top, self->capability_top, self->undelivered};
    if (self->blocked_on) info->state = UW_CONTINUATION_SENDING;
    if (self->is_scheduled) info->state = UW_CONTINUATION_READY;
    return UW_OK;
}

uw_instruction model_stack_bytes(const struct entry *entry) {
    const struct fields *fields = &entry->fields;
    if (fields->opcode == UW_OPCODE_DEALLOCATE)
        return (uw_instruction){{UW_OPCODE_DEALLOCATE, fields->word_count, fields->capability_count}};
    if (!is_send(fields->opcode) && !is_await(fields->opcode)) return (uw_instruction){{fields->opcode}};
    uw_instruction instruction = encode(fields);
    if (is_await(fields->opcode))
        for (int i = 0; i < 3; i++) instruction.bytes[1 + i] = entry->version >> 8 * i;
    return instruction;
}

uw_status model_free_continuation(unsigned number) {
    uw_status status = model_abort(number);
    leave(&model.scheduled, &model.continuations[number]);
    model.continuations[number].is_alive = false;
    return status;
}

uw_status model_free_endpoint(unsigned number) {
    struct endpoint *endpoint = &model.endpoints[number];
    if (!endpoint->is_alive) return UW_STALE_HANDLE;
    endpoint->is_alive = false;
    while (endpoint->senders.count) release_sender(endpoint)->undelivered++;
    return UW_OK;
}

uw_status model_free_string(unsigned number) {
    if (!model.strings[number].is_alive) return UW_STALE_HANDLE;
    model.strings[number].is_alive = false;
    model.strings[number].mapping = model.strings[number].loan = 0;
    return UW_OK;
}
