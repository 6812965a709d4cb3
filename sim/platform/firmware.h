// Firmware's rules. Without `platform firmware` none of these does anything.
//
// The main thread is the boot core, and every other thread another core. A break's handler is a notify.
#pragma once

#include "core/state.h"

static inline bool is_firmware(void) {
    return sim.channel->settings.world.is_firmware;
}

void firmware_reset(void);

// Each fails the schedule if that is not allowed here. `action` is as in "allocates".
void firmware_check_services(const char *action);
void firmware_check_boot_core(const char *action);

static inline void firmware_require_services(const char *action) {
    if (UNLIKELY(is_firmware())) firmware_check_services(action);
}

static inline void firmware_require_boot_core(const char *action) {
    if (UNLIKELY(is_firmware())) firmware_check_boot_core(action);
}

// When a timer that is set now for `deadline_ns` fires: on a tick, which may come before it.
uint64_t firmware_timer_ns(uint64_t deadline_ns);

// What must not outlast the program: the runtime's resources by handle, and the platform's own by count.
void firmware_note_open(uint64_t handle, const char *kind);
void firmware_note_close(uint64_t handle);

enum holding { HOLDING_BREAK, HOLDING_WATCH, HOLDING_FILE, HOLDING_WATCHDOG, HOLDING_COUNT };
void firmware_hold(enum holding holding, int change);

void firmware_check_exit(void);
