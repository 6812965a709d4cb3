// Where the program's memory lies. It is the same in every process, so addresses replay.
//
//   0          4 GiB      16 GiB                               528 GiB            8 TiB
//   | globals  | heap     | a 128 MiB span per thread's stack  | and per fiber's  | ... the host's memory
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { MAX_THREADS = 4096 }; // alive or not yet joined, at one time
// Each stack is a mapping, and Linux allows a process 65,530 of those.
enum { MAX_COROUTINES = 60000, FIRST_COROUTINE_SLOT = MAX_THREADS + 1 };
enum { MAX_STACK_SLOTS = FIRST_COROUTINE_SLOT + MAX_COROUTINES };

#define PAGE_BYTES UINT64_C(4096)
#define HEAP_BASE (UINT64_C(4) << 30)
#define HEAP_LIMIT (UINT64_C(2) << 30)
#define STACKS_BASE (UINT64_C(16) << 30)
#define STACK_SPAN (UINT64_C(128) << 20)
#define STACK_DEFAULT (UINT64_C(8) << 20)
#define STACK_LIMIT (STACK_SPAN - (UINT64_C(8) << 20))
#define COROUTINES_BASE (STACKS_BASE + FIRST_COROUTINE_SLOT * STACK_SPAN)
#define GUEST_END (STACKS_BASE + MAX_STACK_SLOTS * STACK_SPAN)

static inline uint32_t stack_slot_of(uintptr_t address) {
    return (uint32_t)((address - STACKS_BASE) / STACK_SPAN);
}

static inline uintptr_t stack_end(uint32_t slot) {
    return STACKS_BASE + (slot + 1) * STACK_SPAN;
}

// Where a switch keeps the registers, as far as the race detector knows.
static inline uintptr_t coroutine_registers(uint32_t slot) {
    return stack_end(slot) - 16;
}

// The kernel places libraries and the host's heap here, differently in each process.
static inline bool looks_like_host_address(uint64_t value) {
    return value - (UINT64_C(1) << 44) < (UINT64_C(7) << 44);
}

static inline uint64_t round_up(uint64_t value, uint64_t power_of_two) {
    return (value + power_of_two - 1) & ~(power_of_two - 1);
}
