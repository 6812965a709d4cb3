// Ops in all sorts of memory, used as they should be. None of this may raise an alarm.
#include <alloca.h>

#include "cast.h"

static struct roots roots;

static void take_all(uw_machine self, void *state) {
    (void)state;
    while (uw_op_take(self, UW_COMPLETIONS)) continue;
}

static __attribute__((noinline)) void send(struct request *request) {
    *request = REQUEST("read");
    submit(roots.app, request, roots.platform);
}

static __attribute__((noinline)) void round_trip(struct request *requests, int count) {
    for (int i = 0; i < count; i++) send(&requests[i]);
    settle(roots.loop);
    for (int i = 0; i < count; i++) assert(requests[i].answer == 21);
}

static __attribute__((noinline)) void in_each_frame(int depth) {
    _Alignas(64) struct request request;
    send(&request);
    if (depth) in_each_frame(depth - 1);
    settle(roots.loop);
    assert(request.answer == 21);
}

static __attribute__((noinline)) void in_growing_frame(int count) {
    struct request fixed;
    send(&fixed);
    round_trip(alloca(count * sizeof fixed), count);
    for (int size = 1; size <= count; size++) {
        struct request varying[size];
        round_trip(varying, size);
    }
}

static __attribute__((noinline)) void in_argument(struct request by_value) {
    round_trip(&by_value, 1);
}

static struct request *sorted;

static int compare(const void *left, const void *right) {
    struct request local;
    round_trip(&local, 1);
    send(sorted++);
    return *(const int *)left - *(const int *)right;
}

static __attribute__((noinline)) void below_libc(void) {
    struct request above[8];
    sorted = above;
    qsort((int[]){3, 1, 2}, 3, sizeof(int), compare);
    settle(roots.loop);
}

static void in_heap(void) {
    struct request *requests = malloc(sizeof *requests);
    round_trip(requests, 1);
    requests = realloc(requests, 3 * sizeof *requests);
    round_trip(requests, 3);
    memmove(requests, (char *)requests + 8, 2 * sizeof *requests);
    send(&requests[1]);
    memset(&requests[0], 0xff, sizeof *requests);
    memset(&requests[2], 0xff, sizeof *requests);
    settle(roots.loop);
    struct request *moved = memcpy(&requests[0], &requests[1], sizeof *requests);
    submit(roots.app, moved, roots.platform);
    settle(roots.loop);
    free(requests);
}

static void *on_this_thread(void *unused) {
    static _Thread_local struct request local;
    round_trip(&local, 1);
    in_each_frame(3);
    in_growing_frame(3);
    in_argument(REQUEST("read"));
    below_libc();
    in_heap();
    return unused;
}

static void *on_another_stack(void *request) {
    send(request);
    return NULL;
}

static void tear_down(void *unused) {
    (void)unused;
    MUST(uw_machine_free(roots.platform));
    MUST(uw_loop_free(roots.loop));
}

// The last op is in this frame, which an exit does not leave.
CASE(all) {
    roots.loop = uw_loop_new();
    roots.app = uw_machine_new_app(roots.loop, SPEC("client", take_all, NULL));
    roots.platform = uw_machine_new_platform(roots.loop, SPEC("server", answer, NULL));
    uw_atexit(tear_down, NULL);
    on_this_thread(NULL);
    pthread_t thread;
    struct request request;
    pthread_create(&thread, NULL, on_this_thread, NULL);
    pthread_join(thread, NULL);
    pthread_create(&thread, NULL, on_another_stack, &request);
    pthread_join(thread, NULL);
    if (given("libc")) exit(0);
    uw_exit(0);
}
