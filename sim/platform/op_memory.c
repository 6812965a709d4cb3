// A pending op's memory has to stay as it is. Ops live in pools and on stacks as often as on the heap, so
// besides a free this looks for a write to the op's id, which no one has cause to make, and for the return of
// the function whose frame it lies in.
#include "core/arena.h"
#include "core/backtrace.h"
#include "core/coroutine.h"
#include "memory/heap.h"
#include "platform/ledger.h"
#include "platform/ops.h"

struct guarded_frame {
    struct guarded_frame *next;
    uint32_t slot;          // of its stack
    const uintptr_t *words; // its saved frame pointer and return address, which stay put while it lives
    uintptr_t saved[2];
    uint64_t op_count;
};

static struct guarded_frame *frames, *spare_frames;

void op_memory_reset(void) {
    frames = spare_frames = NULL;
}

static struct guarded_frame *frame_holding(uintptr_t address) {
    uint32_t slot = stack_slot_of(address), pc;
    uint64_t base;
    if (!slot || (slot >= sim.slot_count && !coroutine_exists(slot)) ||
        !backtrace_frame_holding(address, &base, &pc))
        return NULL;
    const uintptr_t *words = (const uintptr_t *)base;
    struct guarded_frame *frame = frames;
    while (frame && frame->words != words) frame = frame->next;
    if (frame) return frame;
    frame = spare_frames ? spare_frames : arena_allocate(sizeof *frame);
    spare_frames = frame->next;
    *frame = (struct guarded_frame){frames, slot, words, {words[0], words[1]}, 0};
    return frames = frame;
}

void op_memory_guard(struct op_entry *op) {
    uintptr_t address = op->entry.key;
    bool is_in_heap = address >= HEAP_BASE && address < STACKS_BASE;
    op->block_origin = is_in_heap ? heap_block_near(address)->origin : 0;
    op->frame = address >= STACKS_BASE && address < GUEST_END ? frame_holding(address) : NULL;
    if (op->frame) op->frame->op_count++;
}

void op_memory_release(struct op_entry *op) {
    if (!op->frame || --op->frame->op_count) return;
    struct guarded_frame **link = &frames;
    while (*link != op->frame) link = &(*link)->next;
    *link = op->frame->next;
    op->frame->next = spare_frames;
    spare_frames = op->frame;
}

static _Noreturn void fail_early(const struct op_entry *op, const char *action, const char *how) {
    blame_op(FAILURE_MISUSE, op, action, "is freed early: %s while %s", how, blame_whereabouts(op));
}

static _Noreturn void fail_in_frame(const struct guarded_frame *frame, const char *how) {
    const struct op_entry *op = ledger.newest_pending;
    while (op->frame != frame) op = op->older;
    fail_early(op, NULL, how);
}

// An exit ends threads wherever they are, and an op that it strands is reported at the end.
void op_memory_check_frames(void) {
    for (const struct guarded_frame *frame = frames; frame; frame = frame->next) {
        if (ledger.is_exiting && (frame->slot >= FIRST_COROUTINE_SLOT || sim.threads[frame->slot].id))
            continue;
        if (backtrace_innermost_frame(frame->slot) > (uintptr_t)frame->words ||
            frame->words[0] != frame->saved[0] || frame->words[1] != frame->saved[1])
            fail_in_frame(frame, "it is a local of a function that returns");
    }
}

void ops_check_thread_end(void) {
    for (const struct guarded_frame *frame = frames; frame && !ledger.is_exiting; frame = frame->next)
        if (frame->slot == sim.current->slot)
            fail_in_frame(frame, "it is on the stack of a thread that ends");
}

// The pending op whose id overlaps the range, by whichever search is shorter.
static const struct op_entry *pending_in(uintptr_t address, uint64_t size) {
    uintptr_t first = address / 8 * 8 - offsetof(uw_op, id), end = address + size - offsetof(uw_op, id);
    if (size / 8 > ledger.pending_count) {
        for (const struct op_entry *op = ledger.newest_pending; op; op = op->older)
            if (op->entry.key >= first && op->entry.key < end) return op;
        return NULL;
    }
    for (; first < end; first += 8) {
        const struct op_entry *op = ledger_op(first);
        if (op && op->stage != STAGE_FINISHED) return op;
    }
    return NULL;
}

void ops_check_write(uintptr_t address, uint64_t size) {
    op_memory_check_frames();
    const struct op_entry *op = pending_in(address, size);
    if (op) fail_early(op, "overwrites it", "its memory is used again");
}

void ops_check_free(uintptr_t address, uint64_t size) {
    const struct op_entry *op = pending_in(address, size);
    if (op) fail_early(op, "frees it", "its block goes back to the heap");
}
