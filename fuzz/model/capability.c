#include "model/capability.h"

#include <string.h>

bool works(struct capability capability) {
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

uw_status check_as(struct capability capability, unsigned kinds) {
    if (capability.kind == NO_KIND) return UW_STALE_CAPABILITY;
    if (capability.kind == FORGERY) return UW_FORGED_CAPABILITY;
    if (!(kinds >> capability.kind & 1)) return UW_INVALID_ARGUMENT;
    return works(capability) ? UW_OK : UW_STALE_CAPABILITY;
}

uw_status model_check(struct capability capability) {
    return check_as(capability, ~0U);
}

struct capability map_string(const struct continuation *self, struct capability current, enum kind kind) {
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

void take_away(const struct continuation *self, struct capability current) {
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
