// The runtime's platform.h, simulated.
#pragma GCC visibility push(default)
#include "runtime/platform/platform.h"
#pragma GCC visibility pop

#include "core/scheduler.h"
#include "guest/guest.h"
#include "guest/malloc.h"
#include "guest/process.h"
#include "guest/signals.h"

void uw_platform_start(void (*on_break)(void), void (*on_exit)(void)) {
    signals_catch_break(on_break);
    process_at_exit(on_exit);
}

void uw_platform_exit(int status, bool interrupted) {
    ENTER();
    (void)interrupted;
    process_exit(status);
}

void *uw_platform_allocate(size_t size) {
    ENTER();
    return program_malloc(size);
}

void uw_platform_free(void *memory) {
    ENTER();
    program_free(memory);
}

uintptr_t uw_platform_thread_id(void) {
    return (uintptr_t)sim.current->id + 1;
}

void uw_platform_relax(void) {
    ENTER();
    step(OP_YIELD, 0, false);
}

void uw_platform_halt_thread(void) {
    ENTER();
    for (;;)
        step_when(OP_WAKE, 0, false, &(struct wait){NULL, NULL, NEVER, 0, "waits for another thread's exit"});
}
