// What the calibration schedules showed. They are the same for every worker and every seed, so a
// schedule that is guided by them is still a function of its seed alone.
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    CALIBRATION_RUNS = 3,
    RACY_TABLE_SIZE = 4096,
    MAX_SITES = 1024,
    MAX_HOT_ADDRESSES = 256,
    MAX_PROFILED_THREADS = 256,
};

// A place in the code, reached by one chain of calls.
struct site {
    uint32_t pc, callers;
    uint8_t op;
    bool has_other_callers;
};

// An address that several threads use and one of them writes.
struct hot_address {
    uint64_t address;
    uint32_t thread_limit;                   // 1 + the highest id that uses it
    uint16_t accesses[MAX_PROFILED_THREADS]; // by thread id
};

struct profile {
    uint64_t decisions;                       // the most picks that one schedule asked for, quiet steps aside
    uint64_t steps;                           // the most that one spent
    uint64_t break_places, allocation_places; // the most that one had, for the sweeps
    uint32_t racy_count, site_count, address_count;
    uint32_t racy[RACY_TABLE_SIZE]; // plain accesses that were seen to race: open addressing, by pc
    struct site sites[MAX_SITES];   // of steps on hot addresses, and of threads' starts
    struct hot_address addresses[MAX_HOT_ADDRESSES];
};

static inline uint32_t profile_racy_slot(const struct profile *profile, uint32_t pc) {
    uint32_t slot = pc % RACY_TABLE_SIZE;
    while (profile->racy[slot] && profile->racy[slot] != pc) slot = (slot + 1) % RACY_TABLE_SIZE;
    return slot;
}

static inline bool profile_is_racy(const struct profile *profile, uint32_t pc) {
    return profile->racy[profile_racy_slot(profile, pc)];
}
