#pragma once

// The platform's on_break.
void uw_interrupt_deliver(void);
