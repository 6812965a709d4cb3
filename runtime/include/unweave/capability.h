// Capabilities, the messages that carry them, and strings. A capability is a value, copied freely, that
// gives the right to use one of four things: an endpoint, an await (a reply capability), a string, or a
// string's mapping.
//
// A call that is given one that it cannot use changes nothing, and returns the first that applies of:
//
//   UW_STALE_CAPABILITY    it is null
//   UW_FORGED_CAPABILITY   the runtime did not make it. This catches mistakes; it is not cryptography.
//   UW_INVALID_ARGUMENT    it is of another kind than the call takes
//   UW_STALE_CAPABILITY    what it names is gone, used up or revoked
#pragma once

#include <stdint.h>

#include <unweave/resource.h>
#include <unweave/status.h>

typedef struct uw_capability {
    uint64_t object_, payload_, seal_;
} uw_capability;

#define UW_NULL_CAPABILITY ((uw_capability){0, 0, 0})

static inline bool uw_capability_equal(uw_capability one, uw_capability other) {
    return one.object_ == other.object_ && one.payload_ == other.payload_ && one.seal_ == other.seal_;
}

// UW_OK if it could be used now, whatever its kind. Safe anywhere.
uw_status uw_capability_check(uw_capability capability);

enum { UW_MESSAGE_WORDS = 8, UW_MESSAGE_CAPABILITIES = 4 };

// In a message that is received, what lies past the counts is zeroed.
typedef struct uw_message {
    uint8_t word_count, capability_count;
    uint64_t words[UW_MESSAGE_WORDS];
    uw_capability capabilities[UW_MESSAGE_CAPABILITIES];
    uw_capability in, out; // mappings, or null. Only a continuation can send them.
} uw_message;

// Sends to an endpoint, or replies to an await. It never blocks: an endpoint that is not ready gives
// UW_FULL. By the time that a reply returns, the cleanups that it sets off have been sent. A NULL message is
// an empty one, and a count that is too large or an `in` or `out` gives UW_INVALID_ARGUMENT before anything
// else. Safe anywhere.
uw_status uw_send(uw_capability target, const uw_message *message);

// A string is memory that a continuation can lend to one receiver at a time.
typedef struct uw_string {
    uint64_t id;
} uw_string;

// The bytes stay the caller's, and have to last until the string is freed. They are written only through an
// `out` mapping. Zeroed if there is no memory, or `bytes` is NULL and `size` is not 0. Any thread.
#define uw_string_new(bytes, size) uw_string_new_at((bytes), (size), UW_HERE)
uw_string uw_string_new_at(void *bytes, size_t size, uw_origin origin);

// Null if the handle is stale. Safe anywhere.
uw_capability uw_string_capability(uw_string string);

// Revokes its mapping. Any thread.
uw_status uw_string_free(uw_string string);

static inline void uw_string_leave_scope_(const uw_string *string) {
    uw_string_free(*string);
}

// A receiver uses a string through these, so that once a mapping is revoked nothing touches the bytes.
// Besides a capability's statuses they give, in this order, UW_DENIED for a write through an `in` mapping,
// and UW_INVALID_ARGUMENT for a NULL or a range that is not within the string. A copy of over 4 KiB can be
// cut short by a revocation. Safe anywhere.
uw_status uw_mapping_size(uw_capability mapping, size_t *size);
uw_status uw_mapping_read(uw_capability mapping, size_t offset, void *buffer, size_t size);
uw_status uw_mapping_write(uw_capability mapping, size_t offset, const void *bytes, size_t size);
