#include "scenario/options.h"

#include <inttypes.h>

#include "core/channel.h"
#include "scenario/words.h"

enum { NS_PER_MS = 1000000, MOST_PREEMPTIONS = 1000000 };

// A thread's own steps and epochs are counted in 32 bits.
#define MOST_STEPS UINT64_C(1000000000)

const char *const option_names[] = {OPTION_NAMES, NULL};

const struct options default_options = {.first_seed = 1,
                                        .max_steps = DEFAULT_MAX_STEPS,
                                        .hang_ms = DEFAULT_HANG_MS,
                                        .strategy = STRATEGY_AUTO,
                                        .preemptions = -1,
                                        .weak_memory = true};

// Each is {false, true}.
static const char *const memory_words[] = {"sc", "c11", NULL}, *const race_words[] = {"fail", "allow", NULL},
                         *const leak_words[] = {"allow", "fail", NULL},
                         *const timer_words[] = {"drift", "exact", NULL},
                         *const platform_words[] = {"linux", "firmware", NULL};

static bool set_flag(bool *flag, const char *value, const char *const *words, GError **error) {
    int index = choose_word(value, words, "value", error);
    if (index >= 0) *flag = index;
    return index >= 0;
}

bool option_set(struct options *options, enum option option, const char *value, GError **error) {
    uint64_t number = 0;
    switch (option) {
    case OPTION_SEEDS: return parse_number(value, 1, INT64_MAX, &options->seeds, error);
    case OPTION_SEED: return parse_number(value, 0, UINT64_MAX, &options->first_seed, error);
    case OPTION_MAX_STEPS: return parse_number(value, 1, MOST_STEPS, &options->max_steps, error);
    case OPTION_MEMORY: return set_flag(&options->weak_memory, value, memory_words, error);
    case OPTION_RACES: return set_flag(&options->races_allowed, value, race_words, error);
    case OPTION_LEAKS: return set_flag(&options->leaks_fail, value, leak_words, error);
    case OPTION_TIMERS: return set_flag(&options->exact_timers, value, timer_words, error);
    case OPTION_PLATFORM: return set_flag(&options->is_firmware, value, platform_words, error);
    case OPTION_STRATEGY: {
        int index = choose_word(value, strategy_names, "strategy", error);
        if (index >= 0) options->strategy = (uint32_t)index;
        return index >= 0;
    }
    case OPTION_PREEMPTIONS:
        if (!parse_number(value, 0, MOST_PREEMPTIONS, &number, error)) return false;
        options->preemptions = (int32_t)number;
        return true;
    default:
        if (!parse_duration(value, &number, error)) return false;
        options->hang_ms = number / NS_PER_MS;
        return options->hang_ms >= 100 || complain(error, "it has to be at least 100ms");
    }
}

char *option_get(const struct options *options, enum option option) {
    switch (option) {
    case OPTION_SEEDS: return g_strdup_printf("%" PRIu64, options->seeds);
    case OPTION_SEED: return g_strdup_printf("%" PRIu64, options->first_seed);
    case OPTION_MAX_STEPS: return g_strdup_printf("%" PRIu64, options->max_steps);
    case OPTION_MEMORY: return g_strdup(memory_words[options->weak_memory]);
    case OPTION_RACES: return g_strdup(race_words[options->races_allowed]);
    case OPTION_LEAKS: return g_strdup(leak_words[options->leaks_fail]);
    case OPTION_TIMERS: return g_strdup(timer_words[options->exact_timers]);
    case OPTION_PLATFORM: return g_strdup(platform_words[options->is_firmware]);
    case OPTION_STRATEGY: return g_strdup(strategy_names[options->strategy]);
    case OPTION_PREEMPTIONS: return g_strdup_printf("%d", options->preemptions);
    default: return format_duration(options->hang_ms * NS_PER_MS);
    }
}
