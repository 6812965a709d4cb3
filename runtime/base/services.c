#include "base/services.h"

#include "base/host.h"

struct kept {
    struct kept *next;
};

static struct kept *_Atomic newest_kept;

void uw_seek_services(void) {
    if (uw_platform_context() == UW_CONTEXT_OTHER_CORE && uw_platform_thread()->host)
        uw_platform_thread()->host->seek_services();
}

bool uw_require_services(const char *action) {
    if (uw_platform_context() == UW_CONTEXT_ORDINARY) return true;
    uw_seek_services();
    if (uw_platform_context() == UW_CONTEXT_ORDINARY) return true;
    uw_trace_for_checks(UW_TRACE_REFUSE_SERVICES, 0, 0, action);
    return false;
}

void uw_release_kept(void) {
    if (!atomic_load_explicit(&newest_kept, memory_order_relaxed)) return;
    // Pairs with the release in uw_release: each block's last use comes before its free.
    struct kept *block = atomic_exchange_explicit(&newest_kept, NULL, memory_order_acquire);
    while (block) {
        struct kept *next = block->next;
        uw_platform_free(block);
        block = next;
    }
}

void *uw_allocate(size_t size) {
    if (!uw_require_services("allocates")) return NULL;
    uw_release_kept();
    void *block = uw_platform_allocate(size);
    if (block)
        uw_trace_for_checks(UW_TRACE_ALLOCATE, (uintptr_t)block, (uintptr_t)__builtin_return_address(0),
                            NULL);
    return block;
}

void *uw_allocate_table(size_t size) {
    void *table = uw_allocate(size);
    if (!table) return NULL;
    uw_platform_will_fill(table, size);
    return __builtin_memset(table, 0, size);
}

void uw_release(void *block) {
    if (!block) return;
    if (uw_platform_context() == UW_CONTEXT_ORDINARY) {
        uw_platform_free(block);
        return;
    }
    struct kept *kept = block, *next = atomic_load_explicit(&newest_kept, memory_order_relaxed);
    // Pairs with the acquire in uw_release_kept.
    do kept->next = next;
    while (!atomic_compare_exchange_strong_explicit(&newest_kept, &next, kept, memory_order_release,
                                                    memory_order_relaxed));
}
