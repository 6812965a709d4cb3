#include "guest/entropy.h"

#include <stdlib.h>
#include <string.h>
#include <sys/types.h>

#include "core/scheduler.h"
#include "guest/bind.h"
#include "guest/status.h"
#include "memory/access.h"

enum { ENTROPY_STREAM = 1 };

static struct generators {
    struct random entropy;
    struct random_data additive;
    struct drand48_data linear;
    char additive_state[128];
} state;
static bool started;

void entropy_reset(void) {
    started = sim.uses_entropy = false;
}

static struct generators *generators(void) {
    if (!started) {
        started = true;
        state = (struct generators){.entropy = random_stream(sim.seed, ENTROPY_STREAM)};
        initstate_r(1, state.additive_state, sizeof state.additive_state, &state.additive);
    }
    return &state;
}

// Threads share the generators, so a call is a step.
static struct generators *take_turn(void) {
    step(OP_CALL, SHARED_LIBC, true);
    return generators();
}

void entropy_fill(void *buffer, size_t size) {
    sim.uses_entropy = true;
    for (size_t done = 0; done < size; done += sizeof(uint64_t)) {
        uint64_t bits = random_next(&generators()->entropy);
        memcpy((char *)buffer + done, &bits, size - done < sizeof bits ? size - done : sizeof bits);
    }
}

void entropy_give(void *buffer, size_t size) {
    take_turn();
    access_write(buffer, size);
    entropy_fill(buffer, size);
}

GUEST(ssize_t, getrandom, void *buffer, size_t size, unsigned flags) {
    ENTER();
    (void)flags;
    entropy_give(buffer, size);
    return (ssize_t)size;
}

GUEST(int, getentropy, void *buffer, size_t size) {
    ENTER();
    if (size > 256) return through_errno(EIO);
    entropy_give(buffer, size);
    return 0;
}

GUEST(void, arc4random_buf, void *buffer, size_t size) {
    ENTER();
    entropy_give(buffer, size);
}

static uint64_t draw_entropy(void) {
    uint64_t bits;
    take_turn();
    entropy_fill(&bits, sizeof bits);
    return bits;
}

GUEST(uint32_t, arc4random, void) {
    ENTER();
    return (uint32_t)draw_entropy();
}

GUEST(uint32_t, arc4random_uniform, uint32_t bound) {
    ENTER();
    return bound ? (uint32_t)(draw_entropy() % bound) : 0;
}

GUEST(long, random, void) {
    ENTER();
    int32_t value;
    random_r(&take_turn()->additive, &value);
    return value;
}
PROVIDE(rand, guest_random);

GUEST(void, srandom, unsigned seed) {
    ENTER();
    srandom_r(seed, &take_turn()->additive);
}
PROVIDE(srand, guest_srandom);

GUEST(char *, initstate, unsigned seed, char *memory, size_t size) {
    ENTER();
    char *old = (char *)(take_turn()->additive.state - 1);
    return initstate_r(seed, memory, size, &state.additive) ? NULL : old;
}

GUEST(char *, setstate, char *memory) {
    ENTER();
    char *old = (char *)(take_turn()->additive.state - 1);
    return setstate_r(memory, &state.additive) ? NULL : old;
}

GUEST(void, srand48, long seed) {
    ENTER();
    srand48_r(seed, &take_turn()->linear);
}

GUEST(unsigned short *, seed48, unsigned short seed[3]) {
    ENTER();
    seed48_r(seed, &take_turn()->linear);
    return state.linear.__old_x;
}

#define LINEAR_GENERATOR(type, shared, own) \
    GUEST(type, shared, void) { \
        ENTER(); \
        type value; \
        shared##_r(&take_turn()->linear, &value); \
        return value; \
    } \
    GUEST(type, own, unsigned short seed[3]) { \
        ENTER(); \
        type value; \
        access_write(seed, 3 * sizeof *seed); \
        own##_r(seed, &generators()->linear, &value); \
        return value; \
    }

LINEAR_GENERATOR(double, drand48, erand48)
LINEAR_GENERATOR(long, lrand48, nrand48)
LINEAR_GENERATOR(long, mrand48, jrand48)
