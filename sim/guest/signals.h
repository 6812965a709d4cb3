// Signals. Handlers and masks are kept, but the only signal that is ever sent is a scenario's
// break, which arrives as SIGINT between two steps of a thread that does not block it.
#pragma once

void signals_reset(void);
void signals_send_break(void);

// As sigaction for SIGINT, for the runtime's platform.
void signals_catch_break(void (*handler)(void));
