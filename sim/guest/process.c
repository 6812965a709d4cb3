#include "guest/process.h"

#include <errno.h>
#include <fenv.h>
#include <string.h>
#include <unistd.h>
#include <xmmintrin.h>

#include "core/arena.h"
#include "core/failure.h"
#include "core/image.h"
#include "core/schedule.h"
#include "core/scheduler.h"
#include "guest/annotations.h"
#include "guest/bind.h"
#include "guest/conversions.h"
#include "guest/entropy.h"
#include "guest/environment.h"
#include "guest/files.h"
#include "guest/guest.h"
#include "guest/locals.h"
#include "guest/mappings.h"
#include "guest/output.h"
#include "guest/overlay.h"
#include "guest/patterns.h"
#include "guest/semaphore.h"
#include "guest/signals.h"
#include "guest/streams.h"
#include "guest/string_calls.h"
#include "guest/sync.h"
#include "guest/threads.h"
#include "memory/order.h"

struct handler {
    struct handler *next;
    void (*function)(void);
    void *argument;
    bool takes_status; // from on_exit
};

static struct handler *exit_handlers, *quick_exit_handlers;
static struct vector handlers_clock; // libc's lock on its lists orders a handler after its registration
static size_t destructors_left;
static uint32_t exiting_thread;

void guest_install(void) {
    bind_imports();
    streams_install();
}

void guest_reset(void) {
    streams_reset();
    files_reset();
    mappings_reset();
    output_reset();
    environment_reset();
    entropy_reset();
    strings_reset();
    patterns_reset();
    locals_reset();
    sync_reset();
    semaphores_reset();
    signals_reset();
    conversions_reset();
    annotations_reset();
    if (sim.uses_fenv) fesetenv(FE_DFL_ENV);
    _mm_setcsr(_MM_MASK_MASK); // assembly changes this with no import to show for it
    exit_handlers = quick_exit_handlers = NULL;
    handlers_clock = (struct vector){0};
    destructors_left = image.destructors.count;
    exiting_thread = NO_THREAD;
}

void process_main(void) {
    *self() = (struct guest_thread){0};
    int count;
    char **arguments = environment_start(&count);
    overlay_start();
    errno = 0;
    for (size_t i = 0; i < image.constructors.count; i++)
        image.constructors.functions[i](count, arguments, environ);
    int status = image.main(count, arguments, environ);
    sim.current->pc = sim.current->start + 1;
    sim.current->frame = 0;
    process_exit(status);
}

void process_end(int status) {
    step(OP_EXIT, 0, false);
    if (UNLIKELY(sim.event)) sim.event->value = (uint64_t)status & 0xff;
    schedule_exit(status);
}

static bool never(const struct thread *thread) {
    (void)thread;
    return false;
}

// A second thread that exits waits for the first to finish.
static void run_handlers(struct handler **list, int status) {
    if (exiting_thread != NO_THREAD && exiting_thread != sim.current->id)
        step_when(OP_WAKE, 0, false,
                  &(struct wait){never, NULL, NEVER, 0, "waits for another thread's exit"});
    exiting_thread = sim.current->id;
    sim.current->cancel_disabled = true;
    while (*list) {
        struct handler *handler = *list;
        *list = handler->next;
        acquire_from(&handlers_clock);
        if (handler->takes_status)
            ((void (*)(int, void *))handler->function)(status, handler->argument);
        else
            ((void (*)(void *))handler->function)(handler->argument);
    }
}

// Handlers run code of their own, but an exit is reported where it was called.
static _Noreturn void exit_after(struct handler **list, int status, bool is_full) {
    uint32_t pc = sim.current->pc;
    uintptr_t frame = sim.current->frame;
    if (sim.unjoined > 1) step(OP_CALL, SHARED_LIBC, true);
    run_handlers(list, status);
    if (is_full) {
        while (destructors_left) image.destructors.functions[--destructors_left](0, NULL, NULL);
        run_handlers(list, status); // that the destructors added
        streams_flush_at_exit();
    }
    sim.current->pc = pc;
    sim.current->frame = frame;
    process_end(status);
}

void process_exit(int status) {
    exit_after(&exit_handlers, status, true);
}

static int add_handler(struct handler **list, void (*function)(void), void *argument, bool takes_status) {
    if (sim.unjoined > 1) step(OP_CALL, SHARED_LIBC, true);
    struct handler *handler = arena_allocate(sizeof *handler);
    *handler = (struct handler){*list, function, argument, takes_status};
    *list = handler;
    spend(1);
    release_into(&handlers_clock);
    return 0;
}

bool process_is_exiting(void) {
    return exiting_thread != NO_THREAD;
}

void process_at_exit(void (*handler)(void)) {
    add_handler(&exit_handlers, handler, NULL, false);
}

GUEST(int, __cxa_atexit, void (*function)(void), void *argument) {
    return add_handler(&exit_handlers, function, argument, false);
}

GUEST(int, on_exit, void (*function)(void), void *argument) {
    return add_handler(&exit_handlers, function, argument, true);
}

GUEST(int, __cxa_at_quick_exit, void (*function)(void)) {
    return add_handler(&quick_exit_handlers, function, NULL, false);
}

GUEST(void, exit, int status) {
    ENTER();
    process_exit(status);
}

GUEST(void, quick_exit, int status) {
    ENTER();
    exit_after(&quick_exit_handlers, status, false);
}

GUEST(void, _exit, int status) {
    ENTER();
    process_end(status);
}
PROVIDE(_Exit, guest__exit);

GUEST(void, __assert_fail, const char *expression) {
    ENTER();
    failure_begin(FAILURE_ASSERTION, 0, "`%.300s` is false", expression);
    failure_add_thread(sim.current, 0, "makes the assertion");
    failure_raise();
}

GUEST(void, __assert_perror_fail, int number) {
    ENTER();
    fail(FAILURE_ASSERTION, 0, "unexpected error: %s", strerror(number));
}

GUEST(void, abort, void) {
    ENTER();
    fail(FAILURE_CRASH, 0, "the program called abort");
}

GUEST(void, __stack_chk_fail, void) {
    ENTER();
    fail(FAILURE_CRASH, 0, "a function overran its stack frame");
}
