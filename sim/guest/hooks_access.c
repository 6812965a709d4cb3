// What -fsanitize=thread makes the program call before each plain access.
#include "memory/access.h"
#include "search/rewrites.h"

static HOT_PATH void on_access(void *address, uint64_t size, unsigned flags) {
    access_begin(address, flags & ACCESS_WRITE);
    access_check(address, size, flags);
    if (flags == ACCESS_WRITE && UNLIKELY(sim.on_touch)) rewrites_note((uintptr_t)address, size);
}

#define HOOK(name, size, flags) \
    EXPORTED void __tsan_##name(void *address); \
    void __tsan_##name(void *address) { \
        ENTER(); \
        on_access(address, size, flags); \
    }

#define HOOKS(size) \
    HOOK(read##size, size, ACCESS_READ) \
    HOOK(write##size, size, ACCESS_WRITE) \
    HOOK(unaligned_read##size, size, ACCESS_READ) \
    HOOK(unaligned_write##size, size, ACCESS_WRITE)

HOOKS(1)
HOOKS(2)
HOOKS(4)
HOOKS(8)
HOOKS(16)

// Each object file calls this from a constructor. There is nothing left to set up.
EXPORTED void __tsan_init(void);
void __tsan_init(void) {
}
