#include "platform/firmware.h"

#include <string.h>

#include "core/arena.h"
#include "core/backtrace.h"
#include "core/clock.h"
#include "core/failure.h"
#include "guest/threads.h"
#include "platform/sockets.h"

enum { TICK_STREAM = 5 };
#define TICK_NS (10 * MILLISECOND)

struct opening {
    uint64_t handle;
    const char *kind; // NULL once it is closed
    uint32_t thread;
    struct backtrace stack;
};

static struct opening *openings; // by handle, which only grows
static size_t opening_count, opening_capacity, closed_count;
static int holdings[HOLDING_COUNT];
static uint64_t tick_phase_ns;

void firmware_reset(void) {
    if (!is_firmware()) return;
    opening_count = closed_count = 0;
    memset(holdings, 0, sizeof holdings);
    struct random random = random_stream(sim.seed, TICK_STREAM);
    tick_phase_ns = sim.channel->settings.exact_time ? 0 : random_below(&random, TICK_NS);
}

void firmware_check_boot_core(const char *action) {
    if (sim.current->id)
        misuse(0, "the program %s off the boot core, where firmware has no boot services", action);
}

void firmware_check_services(const char *action) {
    if (sim.current->in_notify)
        misuse(0, "the program %s in a notify, where the runtime gives no boot services", action);
    firmware_check_boot_core(action);
}

// Firmware counts from its last tick, and looks at its timers on ticks alone.
uint64_t firmware_timer_ns(uint64_t deadline_ns) {
    if (!is_firmware() || sim.current->id || deadline_ns <= sim.now_ns || deadline_ns > NEVER / 2)
        return deadline_ns;
    uint64_t ticks = (deadline_ns - sim.now_ns + TICK_NS - 1) / TICK_NS;
    return sim.now_ns + ticks * TICK_NS - (sim.now_ns + tick_phase_ns) % TICK_NS;
}

// These are for `leaks fail` to judge.
static bool is_only_memory(const char *kind) {
    return !strcmp(kind, "arena") || !strcmp(kind, "waker") || !strcmp(kind, "slab") ||
           !strcmp(kind, "world") || !strcmp(kind, "channel");
}

void firmware_note_open(uint64_t handle, const char *kind) {
    if (!is_firmware() || is_only_memory(kind)) return;
    RESERVE(openings, opening_capacity, opening_count + 1);
    struct opening *opening = &openings[opening_count++];
    *opening = (struct opening){handle, kind, sim.current->id, {0}};
    backtrace_of(sim.current, &opening->stack);
}

static bool is_closed(const struct opening *opening) {
    return !opening->kind;
}

void firmware_note_close(uint64_t handle) {
    if (!is_firmware() || !opening_count) return;
    size_t low = 0, high = opening_count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(openings[middle].handle <= handle ? &low : &high) = middle;
    }
    if (openings[low].handle != handle) return;
    openings[low].kind = NULL;
    if (++closed_count <= opening_count / 2) return;
    size_t kept = 0;
    for (size_t i = 0; i < opening_count; i++)
        if (!is_closed(&openings[i])) openings[kept++] = openings[i];
    opening_count = kept;
    closed_count = 0;
}

void firmware_hold(enum holding holding, int change) {
    holdings[holding] += is_firmware() ? change : 0;
}

static void check_cores(void) {
    firmware_check_boot_core("exits");
    FOR_EACH_THREAD(thread) {
        if (thread == sim.current || thread->state >= THREAD_ENDED) continue;
        failure_begin(FAILURE_MISUSE, 0, "the program exits while another core is still in its code");
        failure_add_thread(thread, 0, "is still here");
        failure_add_thread(sim.current, 0, "ended the program");
        failure_raise();
    }
}

void firmware_check_exit(void) {
    static const char *const names[HOLDING_COUNT] = {"the break's notify", "a key or protocol event",
                                                     "a file", "the watchdog"};
    if (!is_firmware()) return;
    check_cores();
    for (const struct opening *opening = openings; opening < openings + opening_count; opening++) {
        if (is_closed(opening)) continue;
        failure_begin(FAILURE_LEAK, 0, "this %.40s is left open at exit, and firmware never closes it",
                      opening->kind);
        failure_add_past(opening->thread, opening->stack.pcs[0], &opening->stack, 0, "opened it");
        failure_add_thread(sim.current, 0, "ended the program");
        sim.channel->outcome.failure.key = backtrace_hash(&opening->stack);
        failure_raise();
    }
    sockets_check_closed();
    for (int holding = 0; holding < HOLDING_COUNT; holding++)
        if (holdings[holding])
            fail(FAILURE_LEAK, 0, "%s is left open at exit, and firmware never closes it", names[holding]);
}
