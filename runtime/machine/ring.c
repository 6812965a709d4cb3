// The two sides never share a buffer: they trade them. There are two more buffers than cells, one in each
// side's hand, and a write or a read swaps that for the one in a cell.
//
//   writer's --swap--> [ cell | cell | cell ] --swap--> reader's
//
// A full cell also says in which lap it was written, so a reader that has been overtaken can tell.
#include "machine/ring.h"

#include "machine/state.h"

enum { BUFFER_BITS = 24, BUFFER_MASK = (1 << BUFFER_BITS) - 1, MOST_CELLS = BUFFER_MASK - 1 };
#define FULL (UINT64_C(1) << BUFFER_BITS)
#define WRITER_WAITS (FULL << 1)
#define ONE_LAP (FULL << 2)
#define LAP_MASK (~(ONE_LAP - 1))

struct side {
    uint64_t lap; // in a cell's bits
    uint32_t cell, buffer;
};

struct buffer {
    uint64_t size;
    unsigned char bytes[];
};

struct ring {
    _Atomic uint64_t *cells; // the buffers follow them
    size_t record_size;
    uint32_t count;
    uw_overflow overflow;
    struct side writer, reader;
    _Atomic uint64_t waiter; // the machine that last set WRITER_WAITS
    _Atomic uint64_t records, bytes, dropped, overwritten;
};

_Static_assert(sizeof(struct ring) <= sizeof((uw_ring_op *)NULL)->private_,
               "a ring op has room for its ring");

static struct ring *ring_of(const uw_ring_op *op) {
    return (struct ring *)(void *)op->private_;
}

static size_t buffer_size(size_t record_size) {
    return UW_RING_BYTES(0, record_size) / 2;
}

static struct buffer *buffer_of(const struct ring *ring, const struct side *side) {
    return (void *)((char *)(ring->cells + ring->count) + side->buffer * buffer_size(ring->record_size));
}

static void advance(const struct ring *ring, struct side *side) {
    if (++side->cell < ring->count) return;
    side->cell = 0;
    side->lap += ONE_LAP;
}

uw_status uw_ring_init(uw_ring_op *op, void *memory, size_t bytes, size_t record_size, uw_overflow overflow) {
    if (!op || !memory || (uintptr_t)memory % 8 || (unsigned)overflow > UW_HOLD_BACK ||
        record_size > SIZE_MAX / 8 || bytes < UW_RING_BYTES(1, record_size))
        return UW_INVALID_ARGUMENT;
    if (uw_op_is_pending(&op->op)) return UW_BUSY;
    size_t fit = (bytes - UW_RING_BYTES(0, record_size)) / (sizeof(uint64_t) + buffer_size(record_size));
    uint32_t count = fit < MOST_CELLS ? (uint32_t)fit : MOST_CELLS;
    struct ring *ring = ring_of(op);
    *ring = (struct ring){.cells = memory,
                          .record_size = record_size,
                          .count = count,
                          .overflow = overflow,
                          .writer.buffer = count,
                          .reader.buffer = count + 1};
    for (uint32_t i = 0; i < count; i++) atomic_init(&ring->cells[i], i);
    return UW_OK;
}

// There is one writer.
static void count(_Atomic uint64_t *counter, uint64_t more) {
    atomic_store_explicit(counter, atomic_load_explicit(counter, memory_order_relaxed) + more,
                          memory_order_relaxed);
}

static bool has_room(struct ring *ring, _Atomic uint64_t *cell, uw_machine writer) {
    if (ring->overflow == UW_OVERWRITE_OLDEST) return true;
    uint64_t seen = atomic_load_explicit(cell, memory_order_relaxed);
    if (!(seen & FULL)) return true;
    if (ring->overflow == UW_DROP_NEWEST) {
        count(&ring->dropped, 1);
        return false;
    }
    atomic_store_explicit(&ring->waiter, writer.id, memory_order_relaxed);
    // Pairs with the swap in uw_ring_read, which then finds the waiter. Only that can make this fail.
    return !atomic_compare_exchange_strong_explicit(cell, &seen, seen | WRITER_WAITS, memory_order_release,
                                                    memory_order_relaxed);
}

uw_status uw_ring_prepare(uw_machine self, uw_ring_op *op, void **record, size_t *capacity) {
    struct ring *ring = ring_of(op);
    if (!ring->count) return UW_INVALID_ARGUMENT;
    if (ring->overflow == UW_HOLD_BACK && !has_room(ring, &ring->cells[ring->writer.cell], self))
        return UW_FULL;
    *record = buffer_of(ring, &ring->writer)->bytes;
    *capacity = ring->record_size;
    return UW_OK;
}

uw_status uw_ring_write(uw_machine self, uw_ring_op *op, const void *record, size_t size) {
    struct uw_machine_state *machine;
    uw_status status = uw_op_find_holder(self, op ? &op->op : NULL, UW_TRACE_OP_DOORBELL, &machine);
    if (status || !op) return status;
    struct ring *ring = ring_of(op);
    if (!ring->count || size > ring->record_size || (size && !record)) return UW_INVALID_ARGUMENT;
    struct side *writer = &ring->writer;
    _Atomic uint64_t *cell = &ring->cells[writer->cell];
    if (!has_room(ring, cell, self)) return UW_FULL;
    struct buffer *buffer = buffer_of(ring, writer);
    buffer->size = size;
    if (size && record != buffer->bytes) __builtin_memcpy(buffer->bytes, record, size);
    // Pairs with the swap in uw_ring_read: the reader sees the record, and is done with the buffer that it
    // left.
    uint64_t old = atomic_exchange_explicit(cell, writer->lap | FULL | writer->buffer, memory_order_acq_rel);
    writer->buffer = old & BUFFER_MASK;
    advance(ring, writer);
    count(&ring->records, 1);
    count(&ring->bytes, size);
    if (old & FULL) count(&ring->overwritten, 1);
    uw_route_doorbell(machine, &op->op);
    return UW_OK;
}

const void *uw_ring_read(uw_ring_op *op, size_t *size) {
    if (size) *size = 0;
    if (!op || !ring_of(op)->count) return NULL;
    struct ring *ring = ring_of(op);
    struct side *reader = &ring->reader;
    uint64_t seen;
    for (;;) {
        _Atomic uint64_t *cell = &ring->cells[reader->cell];
        // Pairs with the exchange in uw_ring_write: after a later lap, the cells before it are no older.
        seen = atomic_load_explicit(cell, memory_order_acquire);
        if (!(seen & FULL)) return NULL;
        if ((seen & LAP_MASK) != reader->lap) { // overtaken, so the oldest that is left comes next
            reader->lap = (seen & LAP_MASK) - ONE_LAP;
            advance(ring, reader);
            continue;
        }
        // Pairs with the exchange in uw_ring_write, and with the release in has_room.
        if (atomic_compare_exchange_strong_explicit(cell, &seen, reader->buffer, memory_order_acq_rel,
                                                    memory_order_relaxed))
            break;
    }
    reader->buffer = seen & BUFFER_MASK;
    advance(ring, reader);
    if (seen & WRITER_WAITS)
        uw_machine_wake((uw_machine){atomic_load_explicit(&ring->waiter, memory_order_relaxed)});
    const struct buffer *buffer = buffer_of(ring, reader);
    if (size) *size = (size_t)buffer->size;
    return buffer->bytes;
}

uw_ring_info uw_ring_inspect(const uw_ring_op *op) {
    if (!op) return (uw_ring_info){0};
    struct ring *ring = ring_of(op);
    return (uw_ring_info){atomic_load_explicit(&ring->records, memory_order_relaxed),
                          atomic_load_explicit(&ring->bytes, memory_order_relaxed),
                          atomic_load_explicit(&ring->dropped, memory_order_relaxed),
                          atomic_load_explicit(&ring->overwritten, memory_order_relaxed)};
}
