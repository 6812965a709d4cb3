// Two things happen to one wait at once. Exactly one ends it, and what the other brought is not lost.
#define _GNU_SOURCE
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "crew.h"

static int payload;
static atomic_int flag;
static uw_channel channel, second_channel;

static void *idle(void *result) {
    return result;
}

// ---- Parks

// Only the unpark orders the payload.
static void *park_once(void *unused) {
    if (given("pinned")) MUST(uw_fiber_pin(0));
    MUST(uw_fiber_park(PATIENTLY));
    assert(payload == 42);
    if (given("abrupt")) _Exit(0); // the join and the exit have too many schedules for an exhaustive search
    return unused;
}

CASE(unparking) {
    use_workers(1);
    uw_fiber fiber = start(park_once, NULL);
    UW_PROBE("main unparks");
    payload = 42;
    MUST(uw_fiber_unpark(fiber));
    finish(fiber);
}

static void *unpark_and_spawn(void *parked) {
    uw_fiber child = start(idle, NULL);
    payload = 42;
    MUST(uw_fiber_unpark(*(uw_fiber *)parked));
    return finish(child);
}

static void *spawn_and_park(void *unused) {
    uw_fiber self = uw_fiber_self(), waker = start(unpark_and_spawn, &self), child = start(idle, NULL);
    park_once(unused);
    finish(child);
    return finish(waker);
}

CASE(unparking_among_fibers) {
    use_workers(2);
    finish(start(spawn_and_park, NULL));
}

static void *park_briefly(void *unused) {
    hoist(&flag);
    uw_status status = uw_fiber_park(MS, UW_NO_TOKEN);
    if (status == UW_TIMED_OUT) UW_PROBE("the timeout won");
    if (status == UW_OK) UW_PROBE("the wake won");
    if (status == UW_TIMED_OUT) status = uw_fiber_park(PATIENTLY);
    assert(status == UW_OK && payload == 42);
    // Neither that timer nor that unpark is left to end a later wait.
    uint64_t start_ns = uw_now_ns();
    assert(uw_fiber_park(10 * MS, UW_NO_TOKEN) == UW_TIMED_OUT && uw_now_ns() - start_ns >= 10 * MS);
    return unused;
}

CASE(timing_out) {
    use_workers(2);
    uw_fiber fiber = start(park_briefly, NULL);
    spin_until(&flag, 1);
    usleep(1000);
    payload = 42;
    MUST(uw_fiber_unpark(fiber));
    finish(fiber);
}

// ---- A fiber's end

static uw_waker waker;
static uw_fiber target;

static void *wake_late(void *unused) {
    if (given("waker")) {
        uw_waker_wake(waker);
        uw_waker_drop(&waker);
    } else if (uw_fiber_unpark(target) == UW_STALE_HANDLE) {
        UW_PROBE("the unpark came too late");
    }
    return unused;
}

static void *hand_out_waker(void *thread) {
    target = uw_fiber_self();
    if (given("waker")) waker = uw_fiber_waker();
    *(pthread_t *)thread = start_thread(wake_late, NULL);
    return NULL;
}

// The low bits of a handle are its slot.
static void *expect_no_wake(void *unused) {
    if ((uint16_t)uw_fiber_self().id == (uint16_t)target.id) UW_PROBE("the record was used again");
    assert(uw_fiber_park(MS, UW_NO_TOKEN) == UW_TIMED_OUT);
    return unused;
}

CASE(reuse) {
    pthread_t thread;
    use_workers(1);
    finish(start(hand_out_waker, &thread));
    finish(start(expect_no_wake, NULL));
    pthread_join(thread, NULL);
}

static void *give_payload(void *unused) {
    (void)unused;
    payload = 42;
    return &payload;
}

static void *join_child(void *unused) {
    assert(finish(start(give_payload, NULL)) == &payload && payload == 42);
    return unused;
}

CASE(joining) {
    use_workers(2);
    finish(start(join_child, NULL));
}

static atomic_int joins;

static void *try_to_join(void *unused) {
    void *result = NULL;
    uw_status status = uw_fiber_join(target, &result, PATIENTLY);
    assert(status ? status == UW_STALE_HANDLE && !result : result == &payload);
    if (!status) hoist(&joins);
    return unused;
}

// The next fiber to have the record ends only after every joiner has.
CASE(rival_joins) {
    use_workers(1);
    target = start(give_payload, NULL);
    uw_fiber rival = start(try_to_join, NULL);
    pthread_t thread = start_thread(try_to_join, NULL);
    if (!given("detach"))
        try_to_join(NULL);
    else if (!uw_fiber_detach(target))
        hoist(&joins);
    uw_fiber next = start(park_once, NULL);
    pthread_join(thread, NULL);
    finish(rival);
    assert(height(&joins) == 1);
    MUST(uw_fiber_unpark(next));
    finish(next);
}

// ---- Channels

struct offer {
    uw_channel channel;
    int value;
    uint64_t timeout_ns;
    uw_status status;
};

static void *send_offer(void *argument) {
    struct offer *offer = argument;
    offer->status = uw_channel_send(offer->channel, &offer->value, offer->timeout_ns, UW_NO_TOKEN);
    return NULL;
}

static void *close_channel(void *unused) {
    MUST(uw_channel_close(channel));
    return unused;
}

// There is room for one of the two.
CASE(closing) {
    use_workers(2);
    channel = uw_channel_new(sizeof(int), 1);
    struct offer offers[] = {{channel, 1, UW_FOREVER, 0}, {channel, 2, UW_FOREVER, 0}};
    uw_fiber first = start(send_offer, &offers[0]), second = start(send_offer, &offers[1]);
    pthread_t closer = start_thread(close_channel, NULL);
    UW_PROBE("main receives");
    int received = 0, sent = 0, value;
    uw_status status;
    while (!(status = uw_channel_receive(channel, &value, PATIENTLY))) received += value;
    finish(first);
    finish(second);
    pthread_join(closer, NULL);
    for (int i = 0; i < 2; i++) {
        assert(offers[i].status == UW_OK || offers[i].status == UW_CLOSED);
        if (!offers[i].status) sent += offers[i].value;
    }
    assert(status == UW_CLOSED && received == sent);
    MUST(uw_channel_free(channel));
}

static void *select_twice(void *unused) {
    int values[2] = {0};
    uw_case cases[] = {UW_RECEIVE(channel, &values[0]), UW_RECEIVE(second_channel, &values[1])};
    size_t first, second;
    MUST(uw_select(cases, 2, &first, PATIENTLY));
    assert(values[first] && !values[!first]);
    MUST(uw_select(cases, 2, &second, PATIENTLY));
    assert(second != first && values[0] == 1 && values[1] == 2);
    return unused;
}

CASE(selecting) {
    use_workers(2);
    channel = uw_channel_new(sizeof(int), 0);
    second_channel = uw_channel_new(sizeof(int), 0);
    struct offer offers[] = {{channel, 1, UW_FOREVER, 0}, {second_channel, 2, UW_FOREVER, 0}};
    uw_fiber selector = start(select_twice, NULL), sender = start(send_offer, &offers[0]);
    UW_PROBE("main sends");
    send_offer(&offers[1]);
    finish(sender);
    finish(selector);
    assert(!offers[0].status && !offers[1].status);
    MUST(uw_channel_free(channel));
    MUST(uw_channel_free(second_channel));
}

static void *receive_late(void *value) {
    MUST(uw_sleep(MS, UW_NO_TOKEN));
    UW_PROBE("the receiver comes");
    uw_status status = uw_channel_try_receive(channel, value);
    assert(status == UW_OK || status == UW_NOT_FOUND);
    return NULL;
}

// The sender gives up just as its receiver comes. One is main, and the other a fiber.
CASE(giving_up) {
    int value = 0;
    use_workers(1);
    channel = uw_channel_new(sizeof(int), 0);
    struct offer offer = {channel, 42, MS, 0};
    uw_fiber fiber = given("thread") ? start(receive_late, &value) : start(send_offer, &offer);
    given("thread") ? send_offer(&offer) : receive_late(&value);
    finish(fiber);
    assert(value ? value == 42 && offer.status == UW_OK : offer.status == UW_TIMED_OUT);
    MUST(uw_channel_free(channel));
}

// With no fiber at all.
CASE(threads_alone) {
    int value = 0;
    channel = uw_channel_new(sizeof(int), 0);
    struct offer offer = {channel, 42, UW_FOREVER, 0};
    pthread_t sender = start_thread(send_offer, &offer), closer = start_thread(close_channel, NULL);
    uw_status status = uw_channel_receive(channel, &value, PATIENTLY);
    pthread_join(sender, NULL);
    pthread_join(closer, NULL);
    assert(status == offer.status && (status ? status == UW_CLOSED && !value : value == 42));
    MUST(uw_channel_free(channel));
}

// ---- Shutdown

static void *wait_in_vain(void *unused) {
    assert(uw_fiber_park(PATIENTLY) == UW_CANCELLED && payload == 42);
    return unused;
}

CASE(shutting_down) {
    use_workers(1);
    uw_fiber fiber = start(wait_in_vain, NULL);
    UW_PROBE("main shuts down");
    payload = 42;
    uw_fibers_shutdown();
    finish(fiber);
}

// ---- Descriptors

static int counter;
static uw_io io;

static void *await_input(void *unused) {
    MUST(uw_fiber_wait_readable(io, PATIENTLY));
    return unused;
}

static void *share_descriptor(void *unused) {
    MUST(uw_io_register(uw_loop_current(), counter, &io));
    uw_fiber reader = start(await_input, NULL);
    MUST(uw_sleep(10 * MS, UW_NO_TOKEN));
    // The reader is waiting still, and there has been room all along.
    MUST(uw_fiber_wait_writable(io, PATIENTLY));
    assert(!eventfd_write(counter, 1));
    finish(reader);
    MUST(uw_fiber_io_remove(io));
    return unused;
}

CASE(both_directions) {
    use_workers(2);
    counter = eventfd(0, EFD_NONBLOCK);
    finish(start(share_descriptor, NULL));
    close(counter);
}
