// Tasks that wait on pipes and eventfds. Each case also runs on real Linux, which is the model.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "../named.h"

enum { IN, OUT };

static uw_loop loop;
static int ends[2];

static void open_pipe(void) {
    assert(!pipe2(ends, O_NONBLOCK));
}

static void begin(void) {
    loop = uw_loop_default();
    signal(SIGPIPE, SIG_IGN);
    open_pipe();
}

static uw_io watch(int descriptor) {
    uw_io io;
    MUST(uw_io_register(loop, descriptor, &io));
    return io;
}

static void put(int descriptor, const char *text) {
    assert(write(descriptor, text, strlen(text)) == (ssize_t)strlen(text));
}

static char block[4096];

static void fill(int descriptor) {
    while (write(descriptor, block, sizeof block) > 0) continue;
    assert(errno == EAGAIN);
}

struct waiter {
    uw_status (*poll)(uw_interest *interest, uw_io io, uw_waker waker);
    uw_io io;
    uw_interest interest;
};

static uw_status poll_waiter(void *state, uw_waker waker) {
    struct waiter *waiter = state;
    return waiter->poll(&waiter->interest, waiter->io, waker);
}

static const uw_task_type waiter_type = {
    .name = "waiter", .size = sizeof(struct waiter), .poll = poll_waiter};

static uw_task wait_for(struct waiter waiter) {
    uw_task task;
    MUST(uw_task_spawn(loop, &waiter_type, &waiter, &task));
    uw_loop_dispatch(loop);
    return task;
}

static uw_task reader(uw_io io) {
    return wait_for((struct waiter){.poll = uw_poll_readable, .io = io});
}

static uw_task writer(uw_io io) {
    return wait_for((struct waiter){.poll = uw_poll_writable, .io = io});
}

static uw_status outcome(uw_task task) {
    uw_loop_dispatch(loop);
    return uw_task_join(task, NULL, (uw_waker){0});
}

// Ends the task if it still waits.
static bool is_stuck(uw_task task) {
    uw_status status = outcome(task);
    assert(status == UW_OK || status == UW_PENDING);
    if (status) MUST(uw_task_abort(task));
    if (status) MUST(uw_task_detach(task));
    return status;
}

CASE(edges) {
    begin();
    uw_io in = watch(ends[IN]), out = watch(ends[OUT]);
    assert(is_stuck(reader(in)));
    assert(!is_stuck(writer(out)) && is_stuck(writer(out))); // how it stood was one edge
    put(ends[OUT], "ab");
    assert(!is_stuck(reader(in)) && read(ends[IN], block, 1) == 1);
    assert(is_stuck(reader(in)) && is_stuck(writer(out)));
    put(ends[OUT], "c"); // though it was not empty
    assert(!is_stuck(reader(in)));
    put(ends[OUT], "d"); // an edge that is drained before the loop looks is never seen
    assert(read(ends[IN], block, sizeof block) == 3 && is_stuck(reader(in)));

    fill(ends[OUT]);
    uw_task task = writer(out);
    assert(read(ends[IN], block, 1) == 1 && outcome(task) == UW_PENDING);
    assert(read(ends[IN], block, sizeof block) == sizeof block && outcome(task) == UW_OK);
    assert(read(ends[IN], block, sizeof block) == sizeof block && is_stuck(writer(out)));
}

CASE(both_directions) {
    begin();
    int counter = eventfd(0, EFD_NONBLOCK);
    uw_io io = watch(counter);
    assert(!is_stuck(writer(io)));
    uw_task reading = reader(io), writing = writer(io);
    assert(outcome(reader(io)) == UW_BUSY && outcome(writer(io)) == UW_BUSY);
    assert(!eventfd_write(counter, UINT64_MAX - 1)); // which fills it
    assert(outcome(reading) == UW_OK && outcome(writing) == UW_PENDING);
    reading = reader(io);
    assert(!eventfd_read(counter, &(eventfd_t){0}));
    assert(outcome(writing) == UW_OK && is_stuck(reading));
}

CASE(hang_up) {
    for (int closed = IN; closed <= OUT; closed++) {
        begin();
        if (closed == IN) fill(ends[OUT]);
        uw_io io = watch(ends[!closed]);
        uw_task reading = reader(io), writing = writer(io);
        int copy = dup(ends[closed]);
        assert(!close(ends[closed]) && outcome(reading) == UW_PENDING && outcome(writing) == UW_PENDING);
        assert(!close(copy) && outcome(reading) == UW_OK && outcome(writing) == UW_OK);
    }
    begin(); // a reader that stops at a short read still comes to the end
    uw_io io = watch(ends[IN]);
    put(ends[OUT], "last");
    close(ends[OUT]);
    assert(!is_stuck(reader(io)) && read(ends[IN], block, sizeof block) == 4);
    assert(!is_stuck(reader(io)) && read(ends[IN], block, sizeof block) == 0);
    assert(is_stuck(reader(io)));
}

static uw_task victim;
static uw_io doomed;
static uw_interest lasting;

static uw_status poll_lasting(void *unused, uw_waker waker) {
    (void)unused;
    return uw_poll_readable(&lasting, doomed, waker);
}

static bool abort_victim(void *unused) {
    (void)unused;
    MUST(uw_task_abort(victim));
    return UW_REMOVE;
}

// Its number then goes to an empty pipe.
static bool replace_doomed(void *unused) {
    (void)unused;
    int number = ends[IN];
    MUST(uw_io_remove(doomed));
    assert(!close(ends[IN]) && !close(ends[OUT]));
    open_pipe();
    assert(ends[IN] == number);
    return UW_REMOVE;
}

static uw_status poll_callback(void *state, uw_waker waker) {
    (void)waker;
    (*(bool (**)(void *))state)(NULL);
    return UW_OK;
}

// In the next turn, after its I/O has fired the wakers and before their tasks are polled.
static void call_among_tasks(bool (*callback)(void *data)) {
    static const uw_task_type type = {.size = sizeof callback, .poll = poll_callback};
    MUST(uw_task_spawn(loop, &type, &callback, NULL));
}

// In the next turn, once its I/O is due and before that fires the wakers.
static void call_among_sources(bool (*callback)(void *data)) {
    UW_SCOPED(uw_waker) waker;
    MUST(uw_loop_add_waker(loop, callback, NULL, &waker, NULL));
    uw_waker_wake(waker);
}

CASE(abandoned_edge) {
    begin();
    uw_io io = watch(ends[IN]);
    victim = reader(io);
    put(ends[OUT], "x");
    call_among_tasks(abort_victim);
    assert(outcome(victim) == UW_CANCELLED && outcome(reader(io)) == UW_OK);
}

CASE(removal) {
    begin();
    for (int round = 0; round < 2; round++) {
        uw_task task = reader(doomed = watch(ends[IN]));
        put(ends[OUT], "x");
        (round ? call_among_tasks : call_among_sources)(replace_doomed);
        assert(outcome(task) == UW_STALE_HANDLE);
        UW_SCOPED(uw_io) next = watch(ends[IN]);
        assert(uw_io_remove(doomed) == UW_STALE_HANDLE && outcome(reader(doomed)) == UW_STALE_HANDLE);
        assert(is_stuck(reader(next)));
    }
    uw_io io = watch(ends[IN]);
    uw_task reading = reader(io), writing = writer(io);
    MUST(uw_io_remove(io));
    assert(outcome(reading) == UW_STALE_HANDLE && outcome(writing) == UW_STALE_HANDLE);
}

CASE(loop_free) {
    begin();
    for (int tasks_come_first = 0; tasks_come_first < 2; tasks_come_first++) {
        static const uw_task_type type = {.poll = poll_lasting};
        loop = uw_loop_new();
        if (!tasks_come_first) doomed = watch(ends[IN]);
        MUST(uw_task_spawn(loop, &type, NULL, &victim));
        if (tasks_come_first) doomed = watch(ends[IN]);
        assert(outcome(victim) == UW_PENDING);
        MUST(uw_loop_free(loop));
        assert(uw_task_join(victim, NULL, (uw_waker){0}) == UW_CANCELLED);
        assert(uw_block_on(uw_loop_default(), poll_lasting, NULL) == UW_STALE_HANDLE);
        assert(uw_io_remove(doomed) == UW_STALE_HANDLE);
    }
}

// A duplicate keeps the old file open, and so its events coming.
CASE(closed_first) {
    begin();
    int number = ends[IN], copy = dup(number), old_out = ends[OUT];
    uw_io old = watch(number);
    uw_task task = reader(old);
    close(number);
    open_pipe();
    assert(ends[IN] == number);
    uw_io next = watch(number);
    assert(outcome(task) == UW_STALE_HANDLE && uw_io_remove(old) == UW_STALE_HANDLE);
    put(old_out, "x");
    assert(is_stuck(reader(next)));
    put(ends[OUT], "x");
    assert(!is_stuck(reader(next)));

    MUST(uw_io_remove(next));
    assert(dup2(copy, number) == number);
    old = watch(number);
    assert(!is_stuck(reader(old)));
    close(number);
    open_pipe();
    next = watch(number);
    MUST(uw_io_remove(old)); // before the loop has turned
    put(old_out, "x");
    assert(is_stuck(reader(next)));
    put(ends[OUT], "x");
    assert(!is_stuck(reader(next)));
}

static void refused(uw_loop target, int descriptor, uw_status status) {
    uw_io io = {1};
    assert(uw_io_register(target, descriptor, &io) == status && !io.id);
}

CASE(refusals) {
    begin();
    for (int closed = ends[OUT] + 1; closed < ends[OUT] + 4; closed++)
        refused(loop, closed, UW_INVALID_ARGUMENT);
    refused(loop, -1, UW_INVALID_ARGUMENT);
    refused(loop, INT32_MAX, UW_INVALID_ARGUMENT);
    refused(loop, fileno(tmpfile()), UW_UNSUPPORTED);
    refused(loop, open("/dev/null", O_RDONLY), UW_UNSUPPORTED);
    refused((uw_loop){0}, ends[IN], UW_STALE_HANDLE);
    assert(uw_io_register(loop, ends[IN], NULL) == UW_INVALID_ARGUMENT);
    uw_io io = watch(ends[IN]), copy = watch(dup(ends[IN])), foreign;
    refused(loop, ends[IN], UW_BUSY);
    UW_SCOPED(uw_loop) other = uw_loop_new();
    MUST(uw_io_register(other, ends[IN], &foreign));
    assert(outcome(reader(foreign)) == UW_WRONG_CONTEXT && outcome(reader((uw_io){0})) == UW_STALE_HANDLE);
    assert(uw_poll_readable(&lasting, io, (uw_waker){0}) == UW_WRONG_CONTEXT);
    put(ends[OUT], "x");
    assert(!is_stuck(reader(io)) && !is_stuck(reader(copy)));
}

CASE(on_firmware) {
    refused(uw_loop_default(), 0, UW_UNSUPPORTED);
}

enum { CROWD = 200, INTERVAL = 7 };
static int turns, heard;

static uw_status poll_member(void *state, uw_waker waker) {
    uw_status status = poll_waiter(state, waker);
    if (!status) assert(turns == INTERVAL - 1);
    if (!status && ++heard == CROWD) uw_loop_quit(loop);
    return status;
}

static bool count_turn(void *unused) {
    (void)unused;
    turns++;
    return UW_KEEP;
}

CASE(busy_loop) {
    static const uw_task_type type = {.size = sizeof(struct waiter), .poll = poll_member};
    begin();
    MUST(uw_loop_set_io_interval(loop, INTERVAL));
    MUST(uw_loop_set_task_budget(loop, CROWD));
    MUST(uw_loop_add_idle(loop, count_turn, NULL, NULL));
    for (int i = 0; i < CROWD; i++) {
        struct waiter waiter = {.poll = uw_poll_readable, .io = watch(eventfd(1, EFD_NONBLOCK))};
        MUST(uw_task_spawn(loop, &type, &waiter, NULL));
    }
    MUST(uw_loop_run(loop, UW_NO_TOKEN));
}

struct stream {
    uw_io io;
    uw_interest interest;
    size_t size;
};

static uw_status poll_stream(void *state, uw_waker waker) {
    struct stream *stream = state;
    uw_status status;
    while (!(status = uw_poll_readable(&stream->interest, stream->io, waker))) {
        ssize_t size;
        while ((size = read(ends[IN], block, sizeof block)) > 0) stream->size += (size_t)size;
        if (!size) return UW_OK;
    }
    return status;
}

static void *send_and_close(void *unused) {
    put(ends[OUT], "a");
    put(ends[OUT], "b");
    close(ends[OUT]);
    return unused;
}

CASE(stream) {
    begin();
    MUST(uw_loop_set_busy_poll(loop, given("spinning")));
    pthread_t thread;
    assert(!pthread_create(&thread, NULL, send_and_close, NULL));
    struct stream stream = {.io = watch(ends[IN])};
    MUST(uw_block_on(loop, poll_stream, &stream));
    assert(stream.size == 2 && !pthread_join(thread, NULL));
}

static uw_status poll_a_byte_for_each_edge(void *state, uw_waker waker) {
    struct stream *stream = state;
    uw_status status = UW_OK;
    while (stream->size < 2 && !(status = uw_poll_readable(&stream->interest, stream->io, waker)))
        stream->size += read(ends[IN], block, 1) == 1;
    return status;
}

static void *send_two(void *unused) {
    put(ends[OUT], "a");
    put(ends[OUT], "b");
    return unused;
}

CASE(undrained) {
    begin();
    struct stream stream = {.io = watch(ends[IN])};
    pthread_t thread;
    assert(!pthread_create(&thread, NULL, send_two, NULL));
    MUST(uw_block_on(loop, poll_a_byte_for_each_edge, &stream));
    assert(!pthread_join(thread, NULL));
}

static void send_later(void *unused) {
    send_and_close(unused);
}

CASE(with_faults) {
    begin();
    struct stream stream = {0};
    uw_status status = loop.id ? uw_io_register(loop, ends[IN], &stream.io) : UW_NO_MEMORY;
    if (!status) status = uw_loop_add_timeout(loop, MS, send_later, NULL, NULL);
    if (!status) status = uw_block_on(loop, poll_stream, &stream);
    assert(status == UW_NO_MEMORY || (status == UW_OK && stream.size == 2));
}
