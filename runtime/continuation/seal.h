// Making capabilities, and telling ours from forgeries. The seal is a hash of the rest, above the kind.
#pragma once

#include <unweave/capability.h>

enum uw_capability_kind { UW_KIND_ENDPOINT, UW_KIND_REPLY, UW_KIND_STRING, UW_KIND_MAPPING, UW_KIND_COUNT };

static inline uw_capability uw_seal(enum uw_capability_kind kind, uint64_t object, uint64_t payload) {
    uint64_t hash = object + 1;
    hash = (hash ^ hash >> 31) * UINT64_C(0x9e3779b97f4a7c15) + payload;
    hash = (hash ^ hash >> 32) * UINT64_C(0xd6e8feb86659fd93) + kind;
    hash = (hash ^ hash >> 29) * UINT64_C(0x9e3779b97f4a7c15);
    return (uw_capability){object, payload, (hash ^ hash >> 32) * UW_KIND_COUNT + kind};
}

static inline enum uw_capability_kind uw_kind_of(uw_capability capability) {
    return (enum uw_capability_kind)(capability.seal_ % UW_KIND_COUNT);
}

// All of a capability's statuses but that its object is gone. `kinds` has a bit for each that will do.
static inline uw_status uw_unseal(uw_capability capability, unsigned kinds) {
    if (uw_capability_equal(capability, UW_NULL_CAPABILITY)) return UW_STALE_CAPABILITY;
    if (uw_seal(uw_kind_of(capability), capability.object_, capability.payload_).seal_ != capability.seal_)
        return UW_FORGED_CAPABILITY;
    return kinds >> uw_kind_of(capability) & 1 ? UW_OK : UW_INVALID_ARGUMENT;
}
