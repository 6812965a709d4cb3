// For cases in which each part may be played by a fiber or by a plain thread. The second argument has a
// letter for each, in the order in which they start: `f` or `t`. Those that it leaves out are fibers.
#pragma once

#include <pthread.h>

#include "../named.h"

#define PATIENTLY UW_FOREVER, UW_NO_TOKEN

struct player {
    uw_fiber fiber;
    pthread_t thread;
};

static inline struct player play(void *(*part)(void *), void *argument) {
    static size_t started;
    struct player player = {0};
    if (started < strlen(second_argument) && second_argument[started++] == 't')
        pthread_create(&player.thread, NULL, part, argument);
    else
        MUST(uw_fiber_spawn(part, argument, &player.fiber));
    return player;
}

static inline void *await(struct player player) {
    void *result = NULL;
    if (player.fiber.id)
        MUST(uw_fiber_join(player.fiber, &result, UW_FOREVER, uw_token_never()));
    else
        pthread_join(player.thread, &result);
    return result;
}

static inline void use_workers(uint32_t count) {
    MUST(uw_fibers_configure(&(uw_fiber_settings){.workers = count}));
}

// Long enough for everyone else to reach a wait.
static inline void pause_briefly(void) {
    MUST(uw_sleep(50 * MS, uw_token_never()));
}
