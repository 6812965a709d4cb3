// Signals. Handlers and masks are kept, but the only signal that is ever sent is a scenario's
// break, which arrives as SIGINT between two steps of a thread that does not block it.
#pragma once

#include "core/scheduler.h"

void signals_reset(void);
void signals_send_break(void);

// As step_when, for a call that SA_RESTART starts again. One with a timeout never is.
enum wake signals_wait_restartably(enum op_kind kind, uintptr_t address, const struct wait *wait);

// Whether the program has neither caught, ignored nor (in this thread) blocked the signal.
bool signals_is_default(int number);

// For the runtime's platform: as sigaction for SIGINT, where NULL ignores it.
void signals_catch_break(void (*handler)(void));

// Runs the handler for the break that this thread was sent, and had masked.
void signals_take_break(void);
