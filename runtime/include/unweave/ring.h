// A standing op with a ring of records in the submitter's memory. Its holder writes and its submitter reads,
// on any two threads, and neither waits for the other. With UW_HOLD_BACK it is a channel between machines.
#pragma once

#include <unweave/op.h>

// What a write to a full ring does.
typedef enum uw_overflow {
    UW_DROP_NEWEST,      // the new record is lost
    UW_OVERWRITE_OLDEST, // the oldest unread one is lost; never the one that is being read
    UW_HOLD_BACK,        // none is lost: the write fails, and the writer ticks when there is room
} uw_overflow;

typedef struct uw_ring_op {
    uw_op op;
    _Alignas(8) unsigned char private_[104];
} uw_ring_op;

// The memory that holds `count` unread records of up to `size` bytes.
#define UW_RING_BYTES(count, size) \
    (8 * (size_t)(count) + ((size_t)(count) + 2) * (((size_t)(size) + 15) / 8 * 8))

// Makes the ring empty, with as many records as fit, up to 16 million. It leaves `ring->op` as it is.
// `memory` is aligned to 8 bytes, as each record then is, and lasts while the ring is used. UW_BUSY if the op
// is pending, and UW_INVALID_ARGUMENT if no record fits or another argument is wrong.
uw_status uw_ring_init(uw_ring_op *ring, void *memory, size_t bytes, size_t record_size,
                       uw_overflow overflow);

// For the op's holder, as uw_op_notify is: copies a record in and rings the doorbell. UW_FULL if it was
// dropped or held back. UW_INVALID_ARGUMENT if it is too large, or the ring was not initialised.
uw_status uw_ring_write(uw_machine self, uw_ring_op *ring, const void *record, size_t size);

// For the submitter: the oldest record, which is good until the next read, or NULL if there is none. Read
// until then after each notification, and after the completion. `size` may be NULL.
const void *uw_ring_read(uw_ring_op *ring, size_t *size);

typedef struct uw_ring_info {
    uint64_t records, bytes; // that went in, those overwritten since included
    uint64_t dropped, overwritten;
} uw_ring_info;

// For either side. They agree with one another once the op has finished.
uw_ring_info uw_ring_inspect(const uw_ring_op *ring);
