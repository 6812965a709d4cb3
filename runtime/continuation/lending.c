#include "continuation/lending.h"

#include "base/lock.h"
#include "continuation/seal.h"
#include "lifecycle/registry.h"

enum { COPY_AT_ONCE = 4096 }; // with the lock held

struct string {
    struct uw_resource resource;
    char *bytes;
    size_t size;
    uint64_t mappings;      // ever made
    uint64_t mapping;       // the payload of the one that works, or 0: its number, above its direction
    uint64_t first_of_loan; // the payload of the mapping that the present one was passed on from, or itself
    uint64_t lender;        // who made that
};

static const struct uw_resource_kind kind = {.name = "string"};

uw_string uw_string_new_at(void *bytes, size_t size, uw_origin origin) {
    struct string *string = bytes || !size ? uw_resource_new(&kind, sizeof *string, 0, origin) : NULL;
    if (!string) return (uw_string){0};
    string->bytes = bytes;
    string->size = size;
    return (uw_string){string->resource.handle};
}

uw_capability uw_string_capability(uw_string string) {
    uw_lock();
    bool is_there = uw_resource_find(&kind, string.id);
    uw_unlock();
    return is_there ? uw_seal(UW_KIND_STRING, string.id, 0) : UW_NULL_CAPABILITY;
}

uw_status uw_string_free(uw_string string) {
    return uw_resource_free(&kind, string.id);
}

static uw_status find(uw_capability capability, unsigned kinds, enum uw_direction direction,
                      struct string **found) {
    uw_status status = uw_unseal(capability, kinds);
    if (status) return status;
    *found = uw_resource_find(&kind, capability.object_);
    if (!*found) return UW_STALE_CAPABILITY;
    if (uw_kind_of(capability) == UW_KIND_STRING) return UW_OK;
    if (capability.payload_ != (*found)->mapping) return UW_STALE_CAPABILITY;
    return direction == UW_OUT && capability.payload_ % UW_DIRECTIONS == UW_IN ? UW_DENIED : UW_OK;
}

enum { LENDABLE = 1 << UW_KIND_STRING | 1 << UW_KIND_MAPPING };

uw_status uw_lending_check(uw_capability capability, enum uw_direction direction) {
    struct string *string;
    return find(capability, LENDABLE, direction, &string);
}

static bool is_of_present_loan(const struct string *string, uw_capability mapping) {
    return string->mapping && mapping.payload_ >= string->first_of_loan;
}

uw_capability uw_lending_map(uw_capability capability, enum uw_direction direction, uint64_t lender) {
    struct string *string = uw_resource_find(&kind, capability.object_);
    bool begins_loan = uw_kind_of(capability) == UW_KIND_STRING;
    if (!string || !(begins_loan || is_of_present_loan(string, capability))) return UW_NULL_CAPABILITY;
    string->mapping = ++string->mappings * UW_DIRECTIONS + direction;
    if (begins_loan) {
        string->first_of_loan = string->mapping;
        string->lender = lender;
    }
    return uw_seal(UW_KIND_MAPPING, capability.object_, string->mapping);
}

void uw_lending_revoke(uw_capability capability, uint64_t lender) {
    struct string *string = uw_resource_find(&kind, capability.object_);
    if (!string) return;
    if (uw_kind_of(capability) == UW_KIND_STRING ? string->lender == lender
                                                 : is_of_present_loan(string, capability))
        string->mapping = 0;
}

uw_status uw_mapping_size(uw_capability mapping, size_t *size) {
    struct string *string;
    uw_lock();
    uw_status status = find(mapping, 1 << UW_KIND_MAPPING, UW_IN, &string);
    if (size) *size = status ? 0 : string->size;
    uw_unlock();
    return status || size ? status : UW_INVALID_ARGUMENT;
}

// `other` is the caller's end of the copy.
static uw_status copy(uw_capability mapping, enum uw_direction direction, size_t offset, char *other,
                      size_t size) {
    for (;;) {
        struct string *string;
        size_t part = size < COPY_AT_ONCE ? size : COPY_AT_ONCE;
        uw_lock();
        uw_status status = find(mapping, 1 << UW_KIND_MAPPING, direction, &string);
        if (!status && (!other || offset > string->size || size > string->size - offset))
            status = UW_INVALID_ARGUMENT;
        if (!status && part) {
            char *own = string->bytes + offset;
            __builtin_memmove(direction == UW_OUT ? own : other, direction == UW_OUT ? other : own, part);
        }
        uw_unlock();
        if (status || part == size) return status;
        offset += part;
        other += part;
        size -= part;
    }
}

uw_status uw_mapping_read(uw_capability mapping, size_t offset, void *buffer, size_t size) {
    return copy(mapping, UW_IN, offset, buffer, size);
}

uw_status uw_mapping_write(uw_capability mapping, size_t offset, const void *bytes, size_t size) {
    return copy(mapping, UW_OUT, offset, (char *)bytes, size);
}
