// Sources that the loop itself makes due: timers, timeouts, deferred calls and idle sources.
#include "base/deadline.h"
#include "loop/source.h"

struct timer_source {
    struct uw_source_state source;
    struct uw_timer timer;
    uint64_t interval_ns;
};

static struct timer_source *timer_of(struct uw_source_state *source) {
    return UW_CONTAINER(source, struct timer_source, source);
}

static void arm(struct uw_source_state *source, uint64_t deadline_ns) {
    if (deadline_ns != UW_FOREVER)
        uw_wheel_arm(&uw_loop_of(&source->job)->wheel, &timer_of(source)->timer, deadline_ns);
}

static void disarm(struct uw_source_state *source) {
    uw_loop_disarm(uw_loop_of(&source->job), &timer_of(source)->timer);
}

static void expire(struct uw_timer *timer) {
    uw_job_make_ready(&UW_CONTAINER(timer, struct timer_source, timer)->source.job);
}

// For the first tick that is still to come, counted from the last one's deadline.
static void arm_again(struct uw_source_state *source) {
    const struct timer_source *timer = timer_of(source);
    uint64_t now_ns = uw_now_ns(), into_tick_ns = (now_ns - timer->timer.deadline_ns) % timer->interval_ns;
    arm(source, uw_time_add(now_ns - into_tick_ns, timer->interval_ns));
}

static uw_status add_timer(struct uw_source_request request, const struct uw_source_kind *kind,
                           uint64_t interval_ns) {
    struct uw_source_state *source;
    uw_status status = uw_source_new(request, kind, sizeof(struct timer_source), &source);
    if (status) return status;
    timer_of(source)->interval_ns = interval_ns;
    timer_of(source)->timer.expire = expire;
    arm(source, uw_time_add(uw_now_ns(), interval_ns));
    return UW_OK;
}

uw_status uw_loop_add_timer(uw_loop loop, uint64_t interval_ns, bool (*callback)(void *data), void *data,
                            uw_source *handle) {
    static const struct uw_source_kind kind = {"timer", uw_source_call, arm_again, disarm, NULL};
    struct uw_source_request request = {loop, (uw_any_callback)callback, data, handle};
    return interval_ns ? add_timer(request, &kind, interval_ns)
                       : uw_source_abandon(NULL, request, UW_INVALID_ARGUMENT);
}

uw_status uw_loop_add_timeout(uw_loop loop, uint64_t delay_ns, void (*callback)(void *data), void *data,
                              uw_source *handle) {
    static const struct uw_source_kind kind = {"timeout", uw_source_call_once, NULL, disarm, NULL};
    return add_timer((struct uw_source_request){loop, (uw_any_callback)callback, data, handle}, &kind,
                     delay_ns);
}

uw_status uw_loop_add_defer(uw_loop loop, void (*callback)(void *data), void *data, uw_source *handle) {
    static const struct uw_source_kind kind = {.name = "deferred call", .fire = uw_source_call_once};
    struct uw_source_request request = {loop, (uw_any_callback)callback, data, handle};
    struct uw_source_state *source;
    uw_status status = uw_source_new(request, &kind, sizeof *source, &source);
    if (!status) uw_job_enqueue(&source->job, &uw_loop_of(&source->job)->deferred);
    return status;
}

static void queue_idle(struct uw_source_state *source) {
    uw_job_enqueue(&source->job, &uw_loop_of(&source->job)->idle);
}

uw_status uw_loop_add_idle(uw_loop loop, bool (*callback)(void *data), void *data, uw_source *handle) {
    static const struct uw_source_kind kind = {.name = "idle", .fire = uw_source_call, .renew = queue_idle};
    struct uw_source_request request = {loop, (uw_any_callback)callback, data, handle};
    struct uw_source_state *source;
    uw_status status = uw_source_new(request, &kind, sizeof *source, &source);
    if (!status) queue_idle(source);
    return status;
}
