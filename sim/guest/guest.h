// The C library and pthreads as the program under test sees them.
#pragma once

// Once per process: redirects the program's calls into libc.
void guest_install(void);

// Puts libc's hidden state back as a new process has it.
void guest_reset(void);

// The main thread's body: constructors, main, exit.
_Noreturn void process_main(void);

// Runs exit handlers and destructors, then ends the schedule.
_Noreturn void process_exit(int status);

// Acts on the current thread's pending break or asynchronous cancellation.
void guest_interrupt(void);
