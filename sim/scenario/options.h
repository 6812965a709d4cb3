// The options that a scenario and the command line share. `--races allow` is `races allow`.
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

struct options {
    uint64_t seeds; // 0: not given
    uint64_t first_seed;
    uint64_t max_steps, hang_ms;
    uint32_t strategy;
    int32_t preemptions; // negative: no bound
    bool weak_memory, races_allowed, leaks_fail, exact_timers, is_firmware;
};

enum option {
    OPTION_SEEDS,
    OPTION_SEED,
    OPTION_STRATEGY,
    OPTION_PREEMPTIONS,
    OPTION_MEMORY,
    OPTION_RACES,
    OPTION_LEAKS,
    OPTION_TIMERS,
    OPTION_PLATFORM,
    OPTION_MAX_STEPS,
    OPTION_HANG_TIME,
    OPTION_COUNT
};

#define OPTION_NAMES \
    "seeds", "seed", "strategy", "preemptions", "memory", "races", "leaks", "timers", "platform", \
        "max-steps", "hang-time"

extern const char *const option_names[];
extern const struct options default_options;

bool option_set(struct options *options, enum option option, const char *value, GError **error);

// The value as option_set reads it.
char *option_get(const struct options *options, enum option option);
