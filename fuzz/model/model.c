#include "model/model.h"

#include <assert.h>
#include <string.h>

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

// Capabilities

static bool works(struct capability capability) {
    switch (capability.kind) {
    case ENDPOINT: return model.endpoints[capability.object].is_alive;
    case STRING: return model.strings[capability.object].is_alive;
    case IN_MAPPING:
    case OUT_MAPPING: return model.strings[capability.object].mapping == capability.serial;
    case REPLY: {
        const struct continuation *owner = &model.continuations[capability.object];
        const struct entry *entry = &owner->stack[capability.position];
        return capability.position < owner->top && is_await(entry->fields.opcode) &&
               entry->version == capability.serial;
    }
    default: return false;
    }
}

static uw_status check_as(struct capability capability, unsigned kinds) {
    if (capability.kind == NO_KIND) return UW_STALE_CAPABILITY;
    if (capability.kind == FORGERY) return UW_FORGED_CAPABILITY;
    if (!(kinds >> capability.kind & 1)) return UW_INVALID_ARGUMENT;
    return works(capability) ? UW_OK : UW_STALE_CAPABILITY;
}

enum { TARGETS = 1 << ENDPOINT | 1 << REPLY, MAPPINGS = 1 << IN_MAPPING | 1 << OUT_MAPPING };

uw_status model_check(struct capability capability) {
    return check_as(capability, ~0U);
}

// Strings

static struct capability map(const struct continuation *self, struct capability current, enum kind kind) {
    struct string *string = &model.strings[current.object];
    if (current.kind == STRING && string->is_alive) {
        string->loan = ++model.last_loan;
        string->mapper = self;
    } else if (!current.loan || current.loan != string->loan) {
        return (struct capability){0};
    }
    string->mapping = ++model.last_mapping;
    return (struct capability){
        .kind = kind, .object = current.object, .serial = string->mapping, .loan = string->loan};
}

static void take_away(const struct continuation *self, struct capability current) {
    struct string *string = &model.strings[current.object];
    if (current.kind == STRING ? string->mapper == self : current.loan && current.loan == string->loan)
        string->mapping = string->loan = 0;
}

uw_status model_read(struct capability mapping, size_t offset, char *buffer, size_t size) {
    uw_status status = check_as(mapping, MAPPINGS);
    if (status) return status;
    if (offset > STRING_BYTES || size > STRING_BYTES - offset) return UW_INVALID_ARGUMENT;
    memcpy(buffer, model.strings[mapping.object].bytes + offset, size);
    return UW_OK;
}

uw_status model_write(struct capability mapping, size_t offset, const char *bytes, size_t size) {
    uw_status status = check_as(mapping, MAPPINGS);
    if (status) return status;
    if (mapping.kind == IN_MAPPING) return UW_DENIED;
    if (offset > STRING_BYTES || size > STRING_BYTES - offset) return UW_INVALID_ARGUMENT;
    memcpy(model.strings[mapping.object].bytes + offset, bytes, size);
    return UW_OK;
}

// Endpoints

static unsigned room(const struct endpoint *endpoint) {
    return endpoint->capacity - endpoint->message_count - endpoint->reservations;
}

static bool is_ready(const struct endpoint *endpoint) {
    return room(endpoint) && !endpoint->senders.count;
}

static void put(struct endpoint *endpoint, struct message message) {
    assert(room(endpoint));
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
    if (send->shares_in) message.in = map(self, self->in, IN_MAPPING);
    if (send->shares_out) message.out = map(self, self->out, OUT_MAPPING);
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
    while (endpoint->senders.count && room(endpoint)) put(endpoint, take_from_sender(endpoint));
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

// What a program would make of a continuation. Its frame begins at the bases.
struct draft {
    unsigned number, base, word_base, capability_base;
    unsigned top, word_top, capability_top;
    uint64_t next_version;
    bool sets_strings;
    struct capability in, out;
    unsigned reservations[ENDPOINTS];
    struct slots slots;
    struct entry stack[UW_STACK_DEPTH];
};

static bool is_in_frame(const struct draft *draft, const struct fields *fields, unsigned table_count) {
    unsigned words = draft->word_top - draft->word_base;
    unsigned capabilities = draft->capability_top - draft->capability_base;
    switch (fields->opcode) {
    case UW_OPCODE_ALLOCATE: return true;
    case UW_OPCODE_SET_WORD: return fields->slot < words;
    case UW_OPCODE_SET_CAPABILITY: return fields->slot < capabilities && fields->other < table_count;
    case UW_OPCODE_SET_STRING:
        return (fields->slot == UW_NO_INDEX || fields->slot < capabilities) &&
               (fields->other == UW_NO_INDEX || fields->other < capabilities);
    default:
        for (int i = 0; i < fields->word_count; i++)
            if (fields->words[i] >= words) return false;
        for (int i = 0; i < fields->capability_count; i++)
            if (fields->capabilities[i] >= capabilities) return false;
        if (fields->shares_in && draft->in.kind == NO_KIND) return false;
        if (fields->shares_out && draft->out.kind == NO_KIND) return false;
        return fields->slot < capabilities;
    }
}

static uw_status draft_allocate(struct draft *draft, struct entry *entry) {
    unsigned words = entry->fields.word_count, capabilities = entry->fields.capability_count;
    if (draft->word_top + words > UW_WORD_SLOTS || draft->capability_top + capabilities > UW_CAPABILITY_SLOTS)
        return UW_NO_SLOTS;
    entry->fields = (struct fields){.opcode = UW_OPCODE_DEALLOCATE,
                                    .word_count = draft->word_top,
                                    .capability_count = draft->capability_top};
    while (words--) draft->slots.words[draft->word_top++] = 0;
    while (capabilities--) draft->slots.capabilities[draft->capability_top++] = (struct capability){0};
    return UW_OK;
}

static uw_status draft_string(const struct draft *draft, uint8_t slot, struct capability *string) {
    *string = (struct capability){0};
    if (slot == UW_NO_INDEX) return UW_OK;
    *string = draft->slots.capabilities[draft->capability_base + slot];
    return check_as(*string, 1 << STRING | MAPPINGS);
}

static uw_status draft_strings(struct draft *draft, struct entry *entry) {
    entry->in = draft->in;
    entry->out = draft->out;
    uw_status status = draft_string(draft, entry->fields.slot, &draft->in);
    if (!status) status = draft_string(draft, entry->fields.other, &draft->out);
    if (!status && draft->out.kind == IN_MAPPING) status = UW_DENIED;
    entry->fields.opcode = UW_OPCODE_RESTORE_STRING;
    draft->sets_strings = true;
    return status;
}

static uw_status draft_transfer(struct draft *draft, struct entry *entry) {
    struct fields *fields = &entry->fields;
    for (int i = 0; i < fields->word_count; i++) fields->words[i] += draft->word_base;
    for (int i = 0; i < fields->capability_count; i++) fields->capabilities[i] += draft->capability_base;
    fields->slot += draft->capability_base;
    struct capability *slot = &draft->slots.capabilities[fields->slot];
    if (is_await(fields->opcode)) {
        entry->version = draft->next_version++;
        *slot = (struct capability){entry->version, REPLY, draft->number, entry - draft->stack, 0};
    } else if (fields->opcode >= UW_OPCODE_FINALLY && slot->kind == ENDPOINT && works(*slot) &&
               model.endpoints[slot->object].is_for_cleanups) {
        entry->reserved = &model.endpoints[slot->object];
        if (++draft->reservations[slot->object] > room(entry->reserved)) return UW_FULL;
    }
    return UW_OK;
}

static uw_status draft_instruction(struct draft *draft, const uw_instruction *instruction, struct code code) {
    struct fields fields;
    uw_status status = decode(instruction, &fields);
    if (status) return status;
    if (!is_in_frame(draft, &fields, code.table_count)) return UW_BAD_INDEX;
    if (fields.opcode == UW_OPCODE_SET_WORD) {
        draft->slots.words[draft->word_base + fields.slot] = fields.value;
        return UW_OK;
    }
    if (fields.opcode == UW_OPCODE_SET_CAPABILITY) {
        draft->slots.capabilities[draft->capability_base + fields.slot] = code.table[fields.other];
        return UW_OK;
    }
    if (draft->top == UW_STACK_DEPTH) return UW_STACK_FULL;
    struct entry *entry = &draft->stack[draft->top++];
    *entry = (struct entry){.fields = fields};
    if (fields.opcode == UW_OPCODE_ALLOCATE) return draft_allocate(draft, entry);
    return fields.opcode == UW_OPCODE_SET_STRING ? draft_strings(draft, entry) : draft_transfer(draft, entry);
}

static void begin_draft(struct draft *draft, unsigned number, unsigned base) {
    const struct continuation *self = &model.continuations[number];
    memset(draft, 0, offsetof(struct draft, slots));
    draft->number = number;
    draft->next_version = self->next_version;
    draft->word_top = self->word_top;
    draft->capability_top = self->capability_top;
    for (unsigned i = self->top; i-- > base;) {
        if (self->stack[i].fields.opcode != UW_OPCODE_DEALLOCATE) continue;
        draft->word_top = self->stack[i].fields.word_count;
        draft->capability_top = self->stack[i].fields.capability_count;
    }
    draft->base = draft->top = base;
    draft->word_base = draft->word_top;
    draft->capability_base = draft->capability_top;
}

static void push_draft(struct continuation *self, const struct draft *draft) {
    assert(self->top == draft->base && self->word_top == draft->word_base);
    for (bool is_first = true; self->top < draft->top; self->top++) {
        struct entry *entry = &self->stack[self->top];
        *entry = draft->stack[self->top];
        if (entry->fields.opcode != UW_OPCODE_RESTORE_STRING || !is_first) continue;
        // The program could not see its client's strings, but it has to put them back.
        entry->in = self->in;
        entry->out = self->out;
        is_first = false;
    }
    for (; self->word_top < draft->word_top; self->word_top++)
        self->slots.words[self->word_top] = draft->slots.words[self->word_top];
    for (; self->capability_top < draft->capability_top; self->capability_top++)
        self->slots.capabilities[self->capability_top] = draft->slots.capabilities[self->capability_top];
    if (draft->sets_strings) {
        self->in = draft->in;
        self->out = draft->out;
    }
    self->next_version = draft->next_version;
}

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
