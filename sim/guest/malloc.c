#include "guest/malloc.h"

#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "core/scheduler.h"
#include "guest/bind.h"
#include "memory/access.h"
#include "platform/firmware.h"
#include "platform/stimuli.h"

// No machine could grant this, so it fails as it would on one. Smaller sizes meet our own limit.
#define HOPELESS_SIZE (UINT64_C(1) << 40)

void *program_allocate(size_t size, size_t alignment, enum block_kind kind, bool zeroed) {
    if (size >= HOPELESS_SIZE || alignment >= HOPELESS_SIZE) {
        errno = ENOMEM;
        return NULL;
    }
    spend(1); // so that a loop which only allocates meets the step limit
    return heap_allocate(size, alignment, kind, zeroed);
}

bool program_runs_out(void) {
    if (LIKELY(!stimuli_fail_allocation())) return false;
    errno = ENOMEM;
    return true;
}

static bool is_power_of_two(size_t value) {
    return value && !(value & (value - 1));
}

void program_begin_free(const void *pointer) {
    if (sim.races_allowed && sim.unjoined > 1) step(OP_FREE, (uintptr_t)pointer, true);
}

void *program_malloc(size_t size) {
    return program_allocate(size, 0, BLOCK_MALLOC, false);
}

void program_free(void *pointer) {
    if (!pointer) return;
    if (looks_like_host_address((uintptr_t)pointer)) { // another library allocated it
        free(pointer);
        return;
    }
    firmware_require_services("frees memory");
    program_begin_free(pointer);
    heap_free(heap_block_to_free(pointer, BLOCK_MALLOC, "free"));
}

// It always moves, so a pointer to the old block is always caught.
static void *reallocate(void *pointer, size_t size) {
    if ((size || !pointer) && program_runs_out()) return NULL;
    if (!pointer) return program_malloc(size);
    // NOLINTNEXTLINE(clang-analyzer-optin.portability.UnixAPI): the size is the program's
    if (looks_like_host_address((uintptr_t)pointer)) return realloc(pointer, size);
    program_begin_free(pointer);
    uint64_t old_size = heap_block_to_free(pointer, BLOCK_MALLOC, "realloc")->size;
    void *moved = size ? program_malloc(size) : NULL;
    if (size && !moved) return NULL;
    if (moved) {
        access_write(moved, old_size < size ? old_size : size);
        memcpy(moved, pointer, old_size < size ? old_size : size);
    }
    heap_free(heap_block_near((uintptr_t)pointer));
    return moved;
}

char *program_string(const char *text, size_t length) {
    char *copy = program_malloc(length + 1);
    access_write(copy, length + 1);
    memcpy(copy, text, length);
    copy[length] = '\0';
    return copy;
}

static size_t product(size_t count, size_t size) {
    size_t total;
    return __builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total;
}

GUEST(void *, malloc, size_t size) {
    ENTER();
    return program_runs_out() ? NULL : program_malloc(size);
}

GUEST(void *, calloc, size_t count, size_t size) {
    ENTER();
    return program_runs_out() ? NULL : program_allocate(product(count, size), 0, BLOCK_MALLOC, true);
}

GUEST(void *, realloc, void *pointer, size_t size) {
    ENTER();
    return reallocate(pointer, size);
}

GUEST(void *, reallocarray, void *pointer, size_t count, size_t size) {
    ENTER();
    return reallocate(pointer, product(count, size));
}

GUEST(void, free, void *pointer) {
    ENTER();
    program_free(pointer);
}

GUEST(void *, aligned_alloc, size_t alignment, size_t size) {
    ENTER();
    if (is_power_of_two(alignment))
        return program_runs_out() ? NULL : program_allocate(size, alignment, BLOCK_MALLOC, false);
    errno = EINVAL;
    return NULL;
}

GUEST(void *, memalign, size_t alignment, size_t size) {
    ENTER();
    size_t rounded = 1;
    while (rounded < alignment && rounded < HOPELESS_SIZE) rounded *= 2;
    return guest_aligned_alloc(rounded, size);
}

GUEST(int, posix_memalign, void **result, size_t alignment, size_t size) {
    ENTER();
    if (!is_power_of_two(alignment) || alignment < sizeof(void *)) return EINVAL;
    void *block = program_runs_out() ? NULL : program_allocate(size, alignment, BLOCK_MALLOC, false);
    if (!block) return ENOMEM;
    access_write(result, sizeof *result);
    *result = block;
    return 0;
}

GUEST(void *, valloc, size_t size) {
    ENTER();
    return program_runs_out() ? NULL : program_allocate(size, PAGE_BYTES, BLOCK_MALLOC, false);
}

size_t whole_pages(size_t size) {
    return size < HOPELESS_SIZE ? round_up(size, PAGE_BYTES) : size;
}

GUEST(void *, pvalloc, size_t size) {
    ENTER();
    return guest_valloc(whole_pages(size));
}

GUEST(size_t, malloc_usable_size, void *pointer) {
    ENTER();
    if (!pointer || looks_like_host_address((uintptr_t)pointer)) return malloc_usable_size(pointer);
    return heap_block_to_free(pointer, BLOCK_MALLOC, "malloc_usable_size")->size;
}
