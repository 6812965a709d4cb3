// The blocking face. A fiber parks on its worker's loop, and a thread turns a throwaway one.
#include "base/deadline.h"
#include "base/host.h"
#include "base/lock.h"
#include "base/services.h"
#include "io/request.h"
#include "loop/state.h"

static uint64_t retry_ns(uint64_t deadline_ns) {
    return uw_time_earlier(uw_deadline_after(UW_RETRY_NS), deadline_ns);
}

// When a pending request is worth another step, even with no edge.
static uint64_t next_step_ns(const struct uw_request *request, uint64_t deadline_ns) {
    if (request->obstacle == UW_NO_EDGE) return deadline_ns;
    return request->obstacle == UW_NO_SUPPLIES ? retry_ns(deadline_ns) : 0;
}

// ---- Threads

struct edge_wait {
    struct uw_unwinder unwinder;
    struct uw_watcher watcher;
    struct uw_latch has_come;
};

static void tell_of_edge(struct uw_watcher *watcher) {
    uw_lock();
    uw_latch_set(&UW_CONTAINER(watcher, struct edge_wait, watcher)->has_come);
    uw_unlock();
}

static void leave_edge(struct uw_unwinder *unwinder) {
    uw_latch_unwatch(&UW_CONTAINER(unwinder, struct edge_wait, unwinder)->watcher);
}

// UW_OK when the request is worth another step. Edges that never stop do not put the deadline off.
static uw_status park_thread(uw_loop loop, const struct uw_request *request, uint64_t deadline_ns,
                             uw_token cancel) {
    if (request->obstacle == UW_NO_LOOKOUT) return UW_OK;
    struct edge_wait wait = {0};
    uw_unwinder_push(&wait.unwinder, leave_edge);
    if (request->obstacle == UW_NO_EDGE) uw_latch_watch(request->edge, &wait.watcher, tell_of_edge);
    uw_status status = uw_loop_turn_until(loop, uw_awaited_latch(&wait.has_come),
                                          uw_time_left(next_step_ns(request, deadline_ns)), cancel);
    uw_unwinder_run(&wait.unwinder);
    if (status && status != UW_TIMED_OUT) return status;
    return uw_deadline_has_passed(deadline_ns) ? UW_TIMED_OUT : UW_OK;
}

// The loop is held between its turns too, so that each step finds its lookout there.
static uw_status finish_on(uw_loop loop, struct uw_request *request, uint64_t deadline_ns, uw_token cancel) {
    struct uw_hold hold;
    uw_status status = uw_loop_hold(loop, &hold);
    if (status) return status;
    while (!status && (status = uw_request_advance(request, UW_WILL_WAIT)) == UW_PENDING)
        status = park_thread(loop, request, deadline_ns, cancel);
    uw_unwinder_run(&hold.unwinder);
    return status;
}

struct throwaway {
    struct uw_unwinder unwinder;
    struct uw_loop_state *loop;
};

static void throw_away(struct uw_unwinder *unwinder) {
    uw_loop_close(UW_CONTAINER(unwinder, struct throwaway, unwinder)->loop);
}

// UW_PENDING if there is no memory for the wait.
static uw_status wait_on_loop(struct uw_request *request, uint64_t deadline_ns, uw_token cancel) {
    const struct uw_thread *self = uw_platform_thread();
    // Firmware's main thread is a worker too, and serves its fibers in every wait.
    if (self->host && self->is_main && !self->is_spared)
        return finish_on(uw_loop_default(), request, deadline_ns, cancel);
    struct throwaway throwaway;
    uw_loop loop = uw_loop_new_at(UW_BY_RUNTIME);
    if (uw_loop_find(loop, &throwaway.loop)) return UW_PENDING;
    uw_unwinder_push(&throwaway.unwinder, throw_away);
    uw_status status = finish_on(loop, request, deadline_ns, cancel);
    uw_unwinder_run(&throwaway.unwinder);
    return status;
}

static uw_status block_thread(struct uw_request *request, uint64_t timeout_ns, uw_token cancel) {
    uint64_t deadline_ns = uw_deadline_after(timeout_ns);
    for (uint64_t next_ns = 0;; next_ns = retry_ns(deadline_ns)) {
        uw_status status = uw_block_until(next_ns, (struct uw_awaited){0}, cancel);
        if (status != UW_TIMED_OUT || next_ns == deadline_ns) return status;
        if ((status = uw_request_try_now(request)) != UW_TIMED_OUT) return status;
        if ((status = wait_on_loop(request, deadline_ns, cancel)) != UW_PENDING) return status;
    }
}

// ---- Fibers

// UW_OK when the request is worth another step.
static inline uw_status park_fiber(const struct uw_io_host *host, const struct uw_request *request,
                                   const char *words, uint64_t deadline_ns, uw_token cancel) {
    if (request->obstacle == UW_NO_EDGE)
        return host->await_edge(request->edge, deadline_ns, cancel,
                                (struct uw_purpose){words, request->socket});
    if (request->obstacle == UW_NO_LOOKOUT) {
        host->seek_worker();
        return UW_OK;
    }
    uw_status status = uw_block_until(next_step_ns(request, deadline_ns), (struct uw_awaited){0}, cancel);
    return status == UW_TIMED_OUT && !uw_deadline_has_passed(deadline_ns) ? UW_OK : status;
}

// ---- Either

// It is inlined because each return after a system call or a switch is mispredicted.
__attribute__((always_inline)) static inline uw_status perform(struct uw_request *request, const char *words,
                                                               uint64_t timeout_ns, uw_token cancel) {
    uw_status status = uw_request_check(request);
    if (status) return status;
    const struct uw_thread *self = uw_platform_thread();
    const struct uw_io_host *host = self->host ? self->host->io : NULL;
    enum uw_haste haste = timeout_ns ? UW_WILL_WAIT : UW_ONLY_LOOKS;
    if (!host || !host->begin(cancel, &status))
        status = block_thread(request, timeout_ns, cancel);
    else
        for (uint64_t deadline_ns = 0;
             !status && (status = uw_request_advance(request, haste)) == UW_PENDING;) {
            if (!timeout_ns && request->obstacle != UW_OTHERS_TURN) return UW_TIMED_OUT;
            if (!deadline_ns) deadline_ns = uw_deadline_after(timeout_ns);
            status = park_fiber(host, request, words, deadline_ns, cancel);
        }
    return status == UW_TIMED_OUT ? uw_request_try_now(request) : status;
}

static uw_status obtain(struct uw_request *request, const char *words, uw_tcp *tcp, uint64_t timeout_ns,
                        uw_token cancel, uw_origin origin) {
    if (!tcp) return UW_INVALID_ARGUMENT;
    tcp->id = 0;
    uw_status status = perform(request, words, timeout_ns, cancel);
    *tcp = uw_request_conclude(request, status, origin);
    return status;
}

uw_status uw_tcp_accept_at(uw_listener listener, uw_tcp *tcp, uint64_t timeout_ns, uw_token cancel,
                           uw_origin origin) {
    struct uw_request request = {.action = UW_ACCEPT, .socket = listener.id};
    return obtain(&request, "to accept", tcp, timeout_ns, cancel, origin);
}

uw_status uw_tcp_connect_at(uw_address address, uw_tcp *tcp, uint64_t timeout_ns, uw_token cancel,
                            uw_origin origin) {
    struct uw_request request = {.action = UW_CONNECT, .address = address};
    return obtain(&request, "to connect", tcp, timeout_ns, cancel, origin);
}

uw_status uw_tcp_establish(uw_tcp tcp, uint64_t timeout_ns, uw_token cancel) {
    struct uw_request request = {.action = UW_ESTABLISH, .socket = tcp.id};
    return perform(&request, "to connect", timeout_ns, cancel);
}

uw_status uw_tcp_read(uw_tcp tcp, void *buffer, size_t capacity, size_t *size, uint64_t timeout_ns,
                      uw_token cancel) {
    if (!size) return UW_INVALID_ARGUMENT;
    struct uw_request request = {.action = UW_READ, .socket = tcp.id, .buffer = buffer, .size = capacity};
    uw_status status = perform(&request, "to read", timeout_ns, cancel);
    *size = request.done;
    return status;
}

uw_status uw_tcp_write(uw_tcp tcp, const void *bytes, size_t size, size_t *written, uint64_t timeout_ns,
                       uw_token cancel) {
    struct uw_request request = {.action = UW_WRITE, .socket = tcp.id, .bytes = bytes, .size = size};
    uw_status status = perform(&request, "to write", timeout_ns, cancel);
    if (written) *written = request.done;
    return status;
}

uw_status uw_tcp_half_close(uw_tcp tcp, uint64_t timeout_ns, uw_token cancel) {
    struct uw_request request = {.action = UW_HALF_CLOSE, .socket = tcp.id};
    return perform(&request, "to write", timeout_ns, cancel);
}
