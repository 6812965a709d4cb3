// The simulator fails a program for each of these. A real run refuses the call, and goes on.
#include <pthread.h>

#include <criterion/criterion.h>

#include <unweave/ring.h>

static uw_machine client, server;
static uw_ring_op ring;
static uw_op *const op = &ring.op;

static void stand_by(uw_machine self, void *state) {
    (void)self, (void)state;
}

static void set_up(void) {
    static uint64_t memory[UW_RING_BYTES(1, 1) / 8];
    client = uw_machine_new_app(uw_loop_default(), &(uw_machine_spec){.tick = stand_by});
    server = uw_machine_new_platform(uw_loop_default(), &(uw_machine_spec){.tick = stand_by});
    cr_assert_eq(uw_ring_init(&ring, memory, sizeof memory, 1, UW_DROP_NEWEST), UW_OK);
}

static void tear_down(void) {
    uw_machine_free(server);
}

TestSuite(machine, .init = set_up, .fini = tear_down, .timeout = 60);

static void expect_refusals(uw_machine machine, uw_status status) {
    cr_assert_eq(uw_op_complete(machine, op, UW_IO_ERROR), status);
    cr_assert_eq(uw_op_forward(machine, op, UW_DEFAULT_MACHINE), status);
    cr_assert_eq(uw_op_notify(machine, op), status);
    cr_assert_eq(uw_ring_write(machine, &ring, "", 1), status);
}

static void expect_one_completion(void) {
    cr_assert_null(uw_op_take(client, UW_NOTIFICATIONS));
    cr_assert_eq(uw_op_take(client, UW_COMPLETIONS), op);
    cr_assert_eq(op->status, UW_OK);
    cr_assert_null(uw_op_take(client, UW_COMPLETIONS));
    cr_assert_null(uw_ring_read(&ring, NULL));
}

Test(machine, only_its_holder_acts_on_an_op) {
    expect_refusals(server, UW_DENIED);
    cr_assert_eq(uw_op_submit(client, op, server, NULL), UW_OK);
    expect_refusals(server, UW_DENIED);
    cr_assert_eq(uw_op_take(server, UW_SUBMISSIONS), op);
    expect_refusals(client, UW_DENIED);
    cr_assert_eq(uw_op_complete(server, op, UW_OK), UW_OK);
    expect_refusals(server, UW_DENIED);
    expect_one_completion();
    expect_refusals(server, UW_DENIED);
}

static void *meddle(void *unused) {
    expect_refusals(server, UW_WRONG_CONTEXT);
    cr_assert_eq(uw_op_submit(client, &(uw_op){0}, server, NULL), UW_WRONG_CONTEXT);
    cr_assert_eq(uw_op_cancel(client, op), UW_WRONG_CONTEXT);
    cr_assert_null(uw_op_take(server, UW_SUBMISSIONS));
    cr_assert_eq(uw_machine_run(client, 0, UW_NO_TOKEN), UW_WRONG_CONTEXT);
    cr_assert_eq(uw_machine_free(client), UW_WRONG_CONTEXT);
    cr_assert_eq(uw_machine_new_child(client, &(uw_machine_spec){0}).id, 0);
    cr_assert_eq(uw_machine_waker(client).id, 0);
    return unused;
}

Test(machine, another_thread_is_refused) {
    pthread_t thread;
    cr_assert_eq(uw_op_submit(client, op, server, NULL), UW_OK);
    pthread_create(&thread, NULL, meddle, NULL);
    pthread_join(thread, NULL);
    cr_assert_eq(uw_op_take(server, UW_SUBMISSIONS), op);
    cr_assert_eq(uw_op_complete(server, op, UW_OK), UW_OK);
    expect_one_completion();
}
