// Many stacks in one mapping, each above its guard.
//
//   | guard | stack, growing down | coroutine | stagger | guard | ...
#include "platform/linux/coroutine.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "platform/linux/sanitizers.h"

#ifndef MADV_GUARD_INSTALL
#define MADV_GUARD_INSTALL 102 // Linux 6.13
#endif

// Stacks whose tops were all at one offset in a page would compete for a few sets of the cache.
enum { CACHE_LINE = 64, STAGGER_LINES = 16, COROUTINE_ROOM = 2 * CACHE_LINE };
_Static_assert(sizeof(struct uw_coroutine) <= COROUTINE_ROOM, "it lies above its stack");

struct uw_stack_block {
    char *start;
    size_t count, stride, guard_size, requested_size;
    bool has_markers; // guards that cost no mapping, and so can wait until a stack is used
    bool is_used[];
};

static size_t whole_pages(size_t size) {
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    return (size + page - 1) / page * page;
}

static char *guard_of(const struct uw_stack_block *block, size_t index) {
    return block->start + index * block->stride;
}

static struct uw_coroutine *coroutine_of(const struct uw_stack_block *block, size_t index) {
    return (void *)(guard_of(block, index + 1) - index % STAGGER_LINES * CACHE_LINE - COROUTINE_ROOM);
}

static bool mark_guard(const struct uw_stack_block *block, size_t index) {
    return !madvise(guard_of(block, index), block->guard_size, MADV_GUARD_INSTALL);
}

static bool protect_guard(const struct uw_stack_block *block, size_t index) {
    return !mprotect(guard_of(block, index), block->guard_size, PROT_NONE);
}

// An emulator may accept the advice and do nothing, so the kernel is asked to read a path from the guard.
static bool markers_work(const struct uw_stack_block *block) {
    return mark_guard(block, 0) && syscall(SYS_faccessat, AT_FDCWD, block->start, F_OK) && errno == EFAULT;
}

static bool map(struct uw_stack_block *block) {
    size_t size;
    if (__builtin_mul_overflow(block->count, block->stride, &size)) return false;
    block->start = mmap(NULL, size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
    if (block->start == MAP_FAILED) return false;
    madvise(block->start, size, MADV_NOHUGEPAGE); // it fails only where there are none
    block->has_markers = markers_work(block);
    for (size_t i = 0; !block->has_markers && i < block->count; i++) {
        if (protect_guard(block, i)) continue;
        munmap(block->start, size);
        return false;
    }
    return true;
}

UW_PER_THREAD uw_status uw_platform_stacks_new(size_t size, size_t count, struct uw_stack_block **block) {
    if (size > PTRDIFF_MAX || count > PTRDIFF_MAX) return UW_NO_MEMORY;
    int saved_errno = errno;
    struct uw_stack_block *made = calloc(1, sizeof *made + count * sizeof *made->is_used);
    if (made) {
        made->count = count;
        made->requested_size = size;
        made->guard_size = whole_pages(UW_GUARD_SIZE);
        made->stride = made->guard_size + whole_pages(size + COROUTINE_ROOM + STAGGER_LINES * CACHE_LINE);
    }
    bool is_mapped = made && map(made);
    if (is_mapped)
        *block = made;
    else
        free(made);
    errno = saved_errno;
    return is_mapped ? UW_OK : UW_NO_MEMORY;
}

// This comes at the exit. What an abandoned fiber points to is no more lost than what a blocked thread does,
// so the stacks are kept for LeakSanitizer to look at.
void uw_platform_stacks_free(struct uw_stack_block *block) {
    for (size_t i = 0; i < block->count; i++)
        if (block->is_used[i]) uw_linux_coroutine_close(coroutine_of(block, i));
    if (!__lsan_register_root_region) munmap(block->start, block->count * block->stride);
    free(block);
}

struct uw_coroutine *uw_platform_coroutine_new(struct uw_stack_block *block, size_t index,
                                               void (*entry)(void)) {
    // The kernel refuses a marker once the program has locked its memory.
    if (block->has_markers && !mark_guard(block, index) && !protect_guard(block, index)) {
        static const char text[] = "unweave: the kernel has no memory for the guard of a fiber's stack\n";
        uw_platform_write(UW_STREAM_ERRORS, text, sizeof text - 1);
        abort();
    }
    struct uw_coroutine *coroutine = coroutine_of(block, index);
    char *bottom = guard_of(block, index) + block->guard_size;
    *coroutine = (struct uw_coroutine){.bottom = bottom,
                                       .size = (size_t)((char *)coroutine - bottom),
                                       .requested_size = block->requested_size,
                                       .entry = entry};
    block->is_used[index] = true;
    uw_linux_coroutine_open(coroutine);
    return coroutine;
}
