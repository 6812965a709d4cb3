// A small segment is copied back whole. A large one is kept read-only: the first write to a chunk,
// from instrumented code or not, faults and saves it. Chunks then stay writable for some schedules,
// because the next ones mostly write the same, and a copy is far cheaper than a fault.
#include "memory/globals.h"

#include <string.h>
#include <sys/mman.h>

#include "core/arena.h"
#include "core/image.h"
#include "core/layout.h"

// The number of chunks is bounded because each can cost the kernel a mapping.
enum { COPY_WHOLE_UP_TO = 1 << 14, MAX_CHUNKS = 1 << 14, PROTECT_EVERY = 4096, PROTECT_AFTER_GROWTH = 4 };

static struct {
    char *start, *saved;
    size_t size, chunk_size; // a chunk size of 0: copied whole
    uint32_t dirty[MAX_CHUNKS + 1], dirty_count;
    bool is_dirty[MAX_CHUNKS + 1];
    uint32_t resets, usual_count;
} globals;

void globals_snapshot(bool many_schedules) {
    if (!many_schedules || image.data_start == image.data_end) return;
    globals.start = (char *)image.data_start;
    globals.size = image.data_end - image.data_start;
    if (globals.size <= COPY_WHOLE_UP_TO) {
        globals.saved = memcpy(map_pages(0, globals.size), globals.start, globals.size);
        return;
    }
    globals.start -= image.data_start % PAGE_BYTES;
    globals.size = round_up(image.data_end, PAGE_BYTES) - (uintptr_t)globals.start;
    globals.chunk_size = round_up(globals.size / MAX_CHUNKS + 1, PAGE_BYTES);
    globals.saved = map_pages(0, globals.size);
    mprotect(globals.start, globals.size, PROT_READ);
}

static size_t size_at(size_t offset) {
    return globals.size - offset < globals.chunk_size ? globals.size - offset : globals.chunk_size;
}

bool globals_handle_fault(uintptr_t address) {
    size_t offset = address - (uintptr_t)globals.start;
    if (!globals.chunk_size || offset >= globals.size) return false;
    uint32_t chunk = (uint32_t)(offset / globals.chunk_size);
    if (globals.is_dirty[chunk]) return false;
    offset = chunk * globals.chunk_size;
    memcpy(globals.saved + offset, globals.start + offset, size_at(offset));
    globals.is_dirty[chunk] = true;
    globals.dirty[globals.dirty_count++] = chunk;
    return !mprotect(globals.start + offset, size_at(offset), PROT_READ | PROT_WRITE);
}

void globals_reset(void) {
    if (!globals.chunk_size) {
        if (globals.size) memcpy(globals.start, globals.saved, globals.size);
        return;
    }
    for (uint32_t i = 0; i < globals.dirty_count; i++) {
        size_t offset = globals.dirty[i] * globals.chunk_size;
        memcpy(globals.start + offset, globals.saved + offset, size_at(offset));
    }
    if (!globals.usual_count) globals.usual_count = globals.dirty_count;
    if (++globals.resets < PROTECT_EVERY && globals.dirty_count <= globals.usual_count * PROTECT_AFTER_GROWTH)
        return;
    while (globals.dirty_count) globals.is_dirty[globals.dirty[--globals.dirty_count]] = false;
    globals.resets = globals.usual_count = 0;
    mprotect(globals.start, globals.size, PROT_READ);
}
