// The only seam between the runtime and what it runs on: Linux, UEFI or the simulator.
//
// It asks for nothing that firmware lacks. There are no thread-locals (they do not link there), no
// `long` (it has 32 bits there) and no libc. On firmware a "thread" is a core, and only the boot
// core has boot services, so calls marked "boot core" may be made nowhere else.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Called once, before main, on the boot core.
//
// `on_break` runs when the user asks the program to stop: in a signal handler for SIGINT or SIGTERM,
// or in a notify at raised priority on firmware. It may interrupt any code, so it can do no more
// than store to lock-free atomics.
//
// `on_exit` runs when the program ends by any other way than uw_platform_exit, such as a return from
// main, and may also run within it.
void uw_platform_start(void (*on_break)(void), void (*on_exit)(void));

// Ends the program. If `interrupted`, firmware reports EFI_ABORTED in place of `status`. May be
// called from within `on_exit`. Boot core.
_Noreturn void uw_platform_exit(int status, bool interrupted);

// Returns memory aligned to 8 bytes (all that firmware's pool promises), or NULL. Boot core.
void *uw_platform_allocate(size_t size);

// NULL is ignored. Boot core.
void uw_platform_free(void *memory);

// Never 0, and different for threads that are alive together.
uintptr_t uw_platform_thread_id(void);

// Called on each round of a spin, to let whoever can end it run.
void uw_platform_relax(void);

// Stops the calling thread for good, while another ends the program.
_Noreturn void uw_platform_halt_thread(void);
