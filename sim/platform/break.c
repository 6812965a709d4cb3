#include "platform/break.h"

#include "core/state.h"
#include "guest/signals.h"

static uint32_t fired;

void break_reset(void) {
    fired = 0;
}

uint64_t break_next_ns(void) {
    const struct settings *settings = &sim.channel->settings;
    return fired < settings->break_count ? settings->breaks_ns[fired] : NEVER;
}

void break_fire_due(void) {
    for (; break_next_ns() <= sim.now_ns; fired++) signals_send_break();
}
