// A fiber waits for the other models, and for descriptors.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "play.h"

#define NO_WAKER ((uw_waker){0})

struct sleeper {
    int answer;
    uw_interest sleep;
};

static uw_status poll_sleeper(void *state, uw_waker waker) {
    struct sleeper *sleeper = state;
    sleeper->answer = 42;
    return uw_poll_sleep(&sleeper->sleep, MS, waker);
}

struct joining {
    uw_task task;
    int answer;
};

static uw_status poll_task(void *state, uw_waker waker) {
    static const uw_task_type type = {
        .size = sizeof(struct sleeper), .poll = poll_sleeper, UW_OUTPUT(struct sleeper, answer)};
    struct joining *joining = state;
    if (!joining->task.id) MUST(uw_task_spawn(uw_loop_current(), &type, NULL, &joining->task));
    return uw_task_join(joining->task, &joining->answer, waker);
}

static void *await_task(void *unused) {
    struct joining joining = {0};
    struct sleeper abandoned = {0};
    MUST(uw_fiber_await(poll_task, &joining, PATIENTLY));
    assert(joining.answer == 42);
    assert(uw_fiber_await(poll_sleeper, &abandoned, 0, UW_NO_TOKEN) == UW_TIMED_OUT);
    return unused;
}

CASE(task) {
    await(play(await_task, NULL));
    pause_briefly();
}

static uw_status poll_restlessly(void *polls, uw_waker waker) {
    uw_waker_wake(waker);
    return ++*(int *)polls ? UW_PENDING : UW_OK;
}

static void *await_restless(void *unused) {
    int polls = 0;
    assert(uw_fiber_await(poll_restlessly, &polls, MS / 10, UW_NO_TOKEN) == UW_TIMED_OUT);
    return unused;
}

CASE(restless_future) {
    await(play(await_restless, NULL));
}

static void *identity(void *value) {
    return value;
}

struct fiber_join {
    uw_fiber fiber;
    void *result;
    uw_interest interest;
};

static uw_status poll_fiber(void *state, uw_waker waker) {
    struct fiber_join *join = state;
    return uw_poll_fiber(&join->interest, join->fiber, &join->result, waker);
}

CASE(task_awaits_fiber) {
    struct fiber_join join = {0};
    MUST(uw_fiber_spawn(identity, &join, &join.fiber));
    MUST(uw_block_on(uw_loop_default(), poll_fiber, &join));
    assert(join.result == &join);
}

// The op belongs to a machine on main's loop, which submits it for the fiber.
static uw_machine app;
static uw_channel requests;

static void tick_app(uw_machine self, void *state) {
    (void)state;
    for (uw_op *op; !uw_channel_try_receive(requests, &op);)
        MUST(uw_op_submit(self, op, UW_DEFAULT_MACHINE, NULL));
}

static void *await_op(void *unused) {
    UW_SCOPED(uw_waker) waker = uw_fiber_waker();
    uw_timer_op timer = UW_TIMER_OP(uw_now_ns() + MS);
    uw_op *op = &timer.op;
    op->waker = waker;
    MUST(uw_channel_send(requests, &op, PATIENTLY));
    MUST(uw_machine_wake(app));
    MUST(uw_fiber_park(PATIENTLY));
    assert(op->status == UW_OK && uw_now_ns() >= timer.deadline_ns);
    MUST(uw_machine_close(app));
    return unused;
}

CASE(op) {
    UW_SCOPED(uw_channel) channel = requests = uw_channel_new(sizeof(uw_op *), 1);
    app = uw_machine_new_app(uw_loop_default(), &(uw_machine_spec){.tick = tick_app});
    struct player player = play(await_op, NULL);
    MUST(uw_machine_run(app, PATIENTLY));
    await(player);
}

static uw_endpoint questions, answers;

static void *answer(void *unused) {
    uw_message question;
    MUST(uw_endpoint_receive(questions, &question, PATIENTLY));
    MUST(uw_send(question.capabilities[0], &(uw_message){.word_count = 1, .words = {question.words[0] * 2}}));
    return unused;
}

static void *ask(void *unused) {
    static uw_program program;
    uw_message reply;
    UW_SCOPED(uw_continuation) continuation = uw_continuation_new(uw_loop_current());
    uw_slot result = uw_program_word(&program, 0);
    uw_program_call(&program, uw_program_capability(&program, uw_endpoint_capability(questions)),
                    UW_SLOTS(uw_program_word(&program, 21)), UW_SLOTS(result));
    uw_program_send(&program, uw_program_capability(&program, uw_endpoint_capability(answers)),
                    UW_SLOTS(result));
    MUST(uw_continuation_load(continuation, uw_program_code(&program)));
    MUST(uw_endpoint_receive(answers, &reply, PATIENTLY));
    assert(reply.words[0] == 42);
    return unused;
}

// With one worker, a wait that blocked the thread would never end.
CASE(reply) {
    UW_SCOPED(uw_endpoint) in = questions = uw_endpoint_new(1);
    UW_SCOPED(uw_endpoint) out = answers = uw_endpoint_new(1);
    use_workers(1);
    struct player server = play(answer, NULL), client = play(ask, NULL);
    await(server);
    await(client);
}

static void twice(void *number) {
    *(int *)number *= 2;
}

struct offloading {
    uw_offload job;
    int number;
};

static uw_status poll_offload(void *state, uw_waker waker) {
    struct offloading *offloading = state;
    return uw_offload_join(offloading->job, &offloading->number, waker);
}

static void *await_offload(void *unused) {
    static const uw_offload_type type = {.size = sizeof(int), .work = twice};
    struct offloading offloading = {.number = 21};
    MUST(uw_offload_submit(&type, &offloading.number, &offloading.job));
    MUST(uw_fiber_await(poll_offload, &offloading, PATIENTLY));
    assert(offloading.number == 42);
    return unused;
}

CASE(offload) {
    await(play(await_offload, NULL));
}

static int ends[2];

// Its own function, so that no address of errno is kept across a wait.
static __attribute__((noinline)) ssize_t read_or_zero(char *byte, bool *is_over) {
    ssize_t size = read(ends[0], byte, 1);
    assert(size >= 0 || errno == EAGAIN);
    *is_over = !size;
    return size < 0 ? 0 : size;
}

static void *read_all(void *unused) {
    uw_io io;
    char byte, next = 'a';
    MUST(uw_io_register(uw_loop_current(), ends[0], &io));
    for (bool is_over = false; !is_over;) {
        uw_fiber_yield();
        MUST(uw_fiber_wait_readable(io, PATIENTLY));
        while (read_or_zero(&byte, &is_over)) assert(byte == next++);
    }
    assert(next == 'd');
    uw_fiber_yield();
    MUST(uw_fiber_io_remove(io));
    assert(uw_fiber_wait_readable(io, PATIENTLY) == UW_STALE_HANDLE);
    return unused;
}

static void *write_all(void *unused) {
    for (char byte = 'a'; byte < 'd'; byte++, uw_fiber_yield()) assert(write(ends[1], &byte, 1) == 1);
    close(ends[1]);
    return unused;
}

CASE(piped) {
    assert(!pipe2(ends, O_NONBLOCK));
    struct player reader = play(read_all, NULL), writer = play(write_all, NULL);
    await(reader);
    await(writer);
    close(ends[0]);
}

static void *sleep_for(void *milliseconds) {
    uint64_t duration_ns = (uintptr_t)milliseconds * MS, began_ns = uw_now_ns();
    MUST(uw_sleep(duration_ns, UW_NO_TOKEN));
    assert(uw_now_ns() - began_ns >= duration_ns);
    uw_printf("%d\n", (int)(uintptr_t)milliseconds);
    return NULL;
}

CASE(sleeps) {
    use_workers(1);
    for (uintptr_t i = 3; i; i--) MUST(uw_fiber_spawn(sleep_for, (void *)(i * 100), NULL));
    MUST(uw_fibers_run(PATIENTLY));
}
