// A libuv loop on another thread serves one of our tasks, which it knows only by a clone of its waker.
#include "../linux/linux_case.h"

#include <uv.h>

enum { REQUESTS = 20 };

struct request {
    uw_waker waker;
    int number, answer;
    atomic_bool is_answered;
};

static uv_async_t doorbell;
static uv_timer_t timer;
static struct request *_Atomic posted;

static void answer(uv_timer_t *fired) {
    struct request *request = fired->data;
    uw_waker waker = request->waker; // the request is the task's again after the store
    request->answer = 2 * request->number;
    if (request->number == REQUESTS) {
        uv_close((uv_handle_t *)&doorbell, NULL);
        uv_close((uv_handle_t *)&timer, NULL);
    }
    atomic_store(&request->is_answered, true);
    uw_waker_wake(waker);
    uw_waker_drop(&waker);
}

static void take_request(UNUSED uv_async_t *rung) {
    struct request *request = atomic_exchange(&posted, NULL);
    if (!request) return;
    timer.data = request;
    assert(!uv_timer_start(&timer, answer, 1, 0));
}

static void *run_libuv(void *loop) {
    assert(!uv_run(loop, UV_RUN_DEFAULT));
    return NULL;
}

static void post(struct request *request, uw_waker waker) {
    request->waker = uw_waker_clone(waker);
    request->number++;
    atomic_store(&request->is_answered, false);
    atomic_store(&posted, request);
    assert(!uv_async_send(&doorbell));
}

static uw_status poll_client(void *state, uw_waker waker) {
    struct request *request = state;
    if (request->number && !atomic_load(&request->is_answered)) return UW_PENDING;
    assert(request->answer == 2 * request->number);
    if (request->number == REQUESTS) return UW_OK;
    post(request, waker);
    return UW_PENDING;
}

CASE(completes_our_task, passes) {
    uv_loop_t foreign;
    struct request request = {0};
    assert(!uv_loop_init(&foreign) && !uv_async_init(&foreign, &doorbell, take_request));
    assert(!uv_timer_init(&foreign, &timer));
    pthread_t thread = spawn(run_libuv, &foreign);
    uw_loop loop = uw_loop_new();
    OK(uw_block_on(loop, poll_client, &request));
    OK(uw_loop_free(loop)); // the last clone may not have been dropped yet
    join(thread);
    assert(request.answer == 2 * REQUESTS && !uv_loop_close(&foreign) && uw_resource_count() == 0);
}
