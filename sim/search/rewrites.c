#include "search/rewrites.h"

#include <string.h>

#include "core/state.h"

enum { MOST_WRITES = 16, LARGEST_WRITE = 16 };

static struct write {
    const void *address;
    uint64_t size;
    char before[LARGEST_WRITE];
} writes[MOST_WRITES];
static uint32_t count;

void rewrites_note(uintptr_t address, uint64_t size) {
    bool is_counted = address >= PAGE_BYTES && address < GUEST_END &&
                      (address < STACKS_BASE || stack_slot_of(address) != sim.current->stack_slot);
    if (!is_counted || sim.races_allowed || count == MOST_WRITES || size > LARGEST_WRITE) return;
    writes[count] = (struct write){(const void *)address, size, {0}};
    memcpy(writes[count].before, writes[count].address, size);
    count++;
}

uint64_t rewrites_take(void) {
    uint64_t unchanged = 0;
    for (const struct write *write = writes; write < writes + count; write++)
        unchanged += !memcmp(write->before, write->address, write->size);
    count = 0;
    return unchanged;
}
