#include "model/draft.h"

#include <assert.h>
#include <string.h>

#include "model/capability.h"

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
        if (++draft->reservations[slot->object] > room_in(entry->reserved)) return UW_FULL;
    }
    return UW_OK;
}

uw_status draft_instruction(struct draft *draft, const uw_instruction *instruction, struct code code) {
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

void begin_draft(struct draft *draft, unsigned number, unsigned base) {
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

void push_draft(struct continuation *self, const struct draft *draft) {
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
