// A client that gives up on a slow read, with a bug that needs the disk to be late.
//
// A cancellation only asks: the op is pending until its completion has been taken. This client frees its
// request at once, while the disk, on another thread, still holds it.
#include <pthread.h>
#include <stdlib.h>
#include <unweave/unweave.h>

static uw_machine disk;
static pthread_barrier_t disk_is_ready;

static void tick_disk(uw_machine self, void *state) {
    uw_timer_op *seek = state;
    static uw_op *request;
    for (uw_op *op; (op = uw_op_take(self, UW_SUBMISSIONS));) {
        *seek = UW_TIMER_OP(uw_now_ns() + 9 * UW_MILLISECOND);
        uw_op_submit(self, &seek->op, UW_DEFAULT_MACHINE, request = op);
    }
    if (uw_op_take(self, UW_COMPLETIONS)) uw_op_complete(self, request, seek->op.status);
}

static void *serve(void *unused) {
    uw_timer_op seek;
    uw_loop loop = uw_loop_new();
    disk = uw_machine_new_app(loop, &(uw_machine_spec){.name = "disk", .tick = tick_disk, .state = &seek});
    pthread_barrier_wait(&disk_is_ready);
    uw_machine_run(disk, UW_FOREVER, UW_NO_TOKEN);
    uw_loop_free(loop);
    return unused;
}

static void tick_client(uw_machine self, void *state) {
    uw_timer_op *patience = state;
    static uw_op *request;
    if (!patience->op.code) {
        request = malloc(sizeof *request);
        *request = (uw_op){.name = "read"};
        uw_op_submit(self, request, disk, NULL);
        *patience = UW_TIMER_OP(uw_now_ns() + 10 * UW_MILLISECOND);
        uw_op_submit(self, &patience->op, UW_DEFAULT_MACHINE, request);
    }
    for (uw_op *op; (op = uw_op_take(self, UW_COMPLETIONS)) && request;) {
        if (op != request) uw_op_cancel(self, request);
        free(request);
        request = NULL;
        uw_machine_close(self);
    }
}

int main(void) {
    pthread_t server;
    pthread_barrier_init(&disk_is_ready, NULL, 2);
    pthread_create(&server, NULL, serve, NULL);
    pthread_barrier_wait(&disk_is_ready);
    uw_timer_op patience = {0};
    uw_machine_spec spec = {.name = "client", .tick = tick_client, .state = &patience};
    uw_machine_run(uw_machine_new_app(uw_loop_default(), &spec), UW_FOREVER, UW_NO_TOKEN);
    uw_machine_close(disk);
    pthread_join(server, NULL);
    return 0;
}
