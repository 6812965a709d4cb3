// A fiber is a function with a stack of its own. The program has one pool of worker threads, which starts at
// the first spawn, and whose workers steal fibers from one another.
//
// On a fiber, each of the runtime's waits (wait.h, channel.h, sync.h, endpoint.h) parks the fiber and frees
// its worker. It may then go on on another thread, so keep neither a thread-local's address nor a pthread
// lock across one. Nothing preempts a fiber: one that computes or blocks holds its worker, and that worker's
// timers.
//
// Unless it says otherwise, a call is for any fiber or thread, and gives UW_WRONG_CONTEXT in a notify.
#pragma once

#include <unweave/poll.h>
#include <unweave/readiness.h>

enum { UW_MOST_WORKERS = 64, UW_SMALLEST_STACK = 16 * 1024, UW_LARGEST_STACK = 1024 * 1024 * 1024 };

// A field of 0 takes its value from the environment, or else its default.
typedef struct uw_fiber_settings {
    uint32_t workers;   // UNWEAVE_WORKERS; the number of cores, up to 16
    size_t stack_size;  // UNWEAVE_STACK_KIB; 64 KiB
    size_t most_fibers; // alive at once; as many as there is memory for
} uw_fiber_settings;

// UW_INVALID_ARGUMENT for NULL or a value beyond the limits above, and UW_BUSY after the first spawn.
uw_status uw_fibers_configure(const uw_fiber_settings *settings);

// Good for one join or one detach. uw_fiber_unpark takes it for as long as the fiber lives.
typedef struct uw_fiber {
    uint64_t id;
} uw_fiber;

typedef struct uw_fiber_options {
    const char *name;   // for reports and traces; its first 31 bytes are copied
    bool is_background; // uw_fibers_run does not wait for it
} uw_fiber_options;

// The fiber sees what the caller did before. If `fiber` is NULL, it is detached. It is named after
// `function`, as that is written, unless `options` gives a name. On failure `*fiber` is zeroed:
//
//   UW_FULL               there are `most_fibers` already
//   UW_NO_MEMORY          there is no room for its stack, or no worker could be started
//   UW_CANCELLED          after uw_fibers_shutdown, or once an exit has begun
//   UW_INVALID_ARGUMENT   `function` is NULL, or a setting in the environment is nonsense, which also warns
#define uw_fiber_spawn(function, argument, fiber) \
    uw_fiber_spawn_with(&(uw_fiber_options){.name = #function}, (function), (argument), (fiber))
uw_status uw_fiber_spawn_with(const uw_fiber_options *options, void *(*function)(void *argument),
                              void *argument, uw_fiber *fiber);

// Waits for it to return, as the waits of wait.h do, and stores its result unless `result` is NULL. The
// handle is used up only by UW_OK. UW_INVALID_ARGUMENT if a fiber tries to join itself.
uw_status uw_fiber_join(uw_fiber fiber, void **result, uint64_t timeout_ns, uw_token cancel);

// The same as a future of poll.h, by which a task awaits a fiber.
uw_status uw_poll_fiber(uw_interest *interest, uw_fiber fiber, void **result, uw_waker waker);

// Gives up the handle, and lets the fiber run on.
uw_status uw_fiber_detach(uw_fiber fiber);

// Waits, as those of wait.h do, until no fiber is left but background ones. UW_WRONG_CONTEXT on a fiber.
uw_status uw_fibers_run(uint64_t timeout_ns, uw_token cancel);

// From now on a spawn is refused, and each wait of a fiber's gives UW_CANCELLED, those under way included, so
// that it can unwind. A handled break does the latter too. Both spare a wait whose token is one that the root
// does not reach, such as uw_token_never. It does not wait. Safe anywhere.
void uw_fibers_shutdown(void);

// Zeroed off a fiber. Safe anywhere.
uw_fiber uw_fiber_self(void);

// Goes behind the fibers that are ready on this worker. UW_CANCELLED, having done so, after a shutdown or a
// handled break. Off a fiber it is uw_yield.
uw_status uw_fiber_yield(void);

// Waits for an unpark or a wake, as those of wait.h do, and then sees what came before that. One that came
// first is kept, so wait in a loop that checks a condition. UW_WRONG_CONTEXT off a fiber.
uw_status uw_fiber_park(uint64_t timeout_ns, uw_token cancel);

// UW_STALE_HANDLE once the fiber has returned. Safe anywhere.
uw_status uw_fiber_unpark(uw_fiber fiber);

// A waker that unparks the calling fiber, for the caller to drop. Zeroed off a fiber.
uw_waker uw_fiber_waker(void);

// Polls a future (poll.h) until it has a result, and parks in between; otherwise it ends as the waits of
// wait.h do. The future runs as if in a task of this worker's loop, uw_loop_current, and the interests that
// it leaves waiting are cancelled. UW_WRONG_CONTEXT off a fiber.
uw_status uw_fiber_await(uw_poll *poll, void *state, uint64_t timeout_ns, uw_token cancel);

// The futures of readiness.h, as waits. A fiber registers a descriptor with uw_loop_current, its worker's,
// and then any fiber may use these; each moves to that worker for the call. UW_WRONG_CONTEXT off a fiber, or
// for another loop's descriptor.
uw_status uw_fiber_wait_readable(uw_io io, uint64_t timeout_ns, uw_token cancel);
uw_status uw_fiber_wait_writable(uw_io io, uint64_t timeout_ns, uw_token cancel);
uw_status uw_fiber_io_remove(uw_io io);

// Workers are numbered from 0, which on firmware is the boot core. There are none before the first spawn, and
// the calling worker's number is UW_ANY_WORKER off a fiber.
#define UW_ANY_WORKER UINT32_MAX
uint32_t uw_worker_count(void);
uint32_t uw_worker_self(void);

// Moves the calling fiber to that worker and keeps it there, or with UW_ANY_WORKER lets it go. That is for
// thread-locals, boot services, and the tasks and machines of that worker's loop. UW_INVALID_ARGUMENT if
// there is no such worker, and UW_WRONG_CONTEXT off a fiber.
uw_status uw_fiber_pin(uint32_t worker);
