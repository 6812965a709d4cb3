// Seeded random numbers and the rolling hash.
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct random {
    uint64_t state;
};

static inline uint64_t scramble(uint64_t value) {
    value = (value ^ value >> 32) * UINT64_C(0xd6e8feb86659fd93);
    value = (value ^ value >> 32) * UINT64_C(0xd6e8feb86659fd93);
    return value ^ value >> 32;
}

static inline uint64_t hash_add(uint64_t hash, uint64_t value) {
    return ((hash << 23 | hash >> 41) ^ value) * UINT64_C(0x9e3779b97f4a7c15);
}

// Streams of one seed are independent, so drawing from one does not shift another.
static inline struct random random_stream(uint64_t seed, uint64_t stream) {
    return (struct random){scramble(scramble(seed) + stream)};
}

static inline uint64_t random_next(struct random *random) {
    random->state += UINT64_C(0x9e3779b97f4a7c15);
    unsigned __int128 product =
        (unsigned __int128)random->state * (random->state ^ UINT64_C(0xd6e8feb86659fd93));
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

static inline uint32_t random_below(struct random *random, uint32_t bound) {
    return (uint32_t)((random_next(random) >> 32) * bound >> 32);
}

static inline bool random_one_in(struct random *random, uint32_t odds) {
    return random_below(random, odds) == 0;
}
