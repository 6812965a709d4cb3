// Descriptors that are registered with a loop, and the futures that wait on them. A registration is a source,
// and an interest's subject is that source's handle.
#include <unweave/readiness.h>

#include "loop/interest.h"
#include "loop/source.h"

enum direction { READING, WRITING, DIRECTION_COUNT };

// Whoever stops at a short read has not yet seen a hang-up that came with the data, so that counts twice.
enum { EDGES_FOR_HANG_UP = 2 };

struct side {
    struct uw_interest_state *waiter;
    unsigned edges; // that no poll has used up
};

struct registration {
    struct uw_source_state source;
    struct uw_watch *watch;
    struct side sides[DIRECTION_COUNT];
};

static struct registration *registration_of(struct uw_source_state *source) {
    return UW_CONTAINER(source, struct registration, source);
}

static void add_edge(struct side *side, bool is_hang_up) {
    if (is_hang_up || !side->edges) side->edges = is_hang_up ? EDGES_FOR_HANG_UP : 1;
    if (side->waiter) uw_interest_fire(side->waiter, UW_OK);
}

static bool fire(struct uw_source_state *source) {
    struct registration *registration = registration_of(source);
    unsigned edges = uw_platform_next_edges(registration->watch);
    bool is_hang_up = edges & UW_EDGE_HANG_UP;
    if (is_hang_up || edges & UW_EDGE_READABLE) add_edge(&registration->sides[READING], is_hang_up);
    if (is_hang_up || edges & UW_EDGE_WRITABLE) add_edge(&registration->sides[WRITING], is_hang_up);
    return !(edges & UW_EDGE_REPLACED);
}

static void detach(struct uw_source_state *source) {
    const struct registration *registration = registration_of(source);
    if (!registration->watch) return;
    uw_platform_unwatch(registration->watch);
    uw_loop_of(&source->job)->watch_count--;
    for (const struct side *side = registration->sides; side < registration->sides + DIRECTION_COUNT; side++)
        if (side->waiter) uw_interest_fire(side->waiter, UW_STALE_HANDLE);
}

static const struct uw_source_kind kind = {.name = "descriptor", .fire = fire, .detach = detach};

uw_status uw_io_register(uw_loop loop_handle, int descriptor, uw_io *io) {
    if (!io) return UW_INVALID_ARGUMENT;
    io->id = 0;
    // A request needs a callback, though this one is never called as such.
    struct uw_source_request request = {.loop = loop_handle, .callback = (uw_any_callback)fire};
    struct uw_source_state *source;
    uw_status status = uw_source_new(request, &kind, sizeof(struct registration), &source);
    if (status) return status;
    struct uw_loop_state *loop = uw_loop_of(&source->job);
    status = uw_platform_watch_descriptor(&loop->inbox.poller, descriptor, &source->job,
                                          &registration_of(source)->watch);
    if (status) return uw_source_abandon(source, request, status);
    loop->watch_count++;
    io->id = source->handle;
    return UW_OK;
}

uw_status uw_io_remove(uw_io io) {
    return uw_source_remove((uw_source){io.id});
}

static struct registration *find(uint64_t handle) {
    struct uw_source_state *source = uw_source_find(handle);
    return source && source->kind == &kind ? registration_of(source) : NULL;
}

static uw_status enrol(struct uw_interest_state *interest, const void *direction) {
    struct registration *registration = find(interest->subject);
    if (!registration) return UW_STALE_HANDLE;
    if (uw_loop_of(&registration->source.job) != uw_interest_loop(interest)) return UW_WRONG_CONTEXT;
    struct side *side = &registration->sides[*(const enum direction *)direction];
    if (side->waiter) return UW_BUSY;
    if (side->edges) return UW_OK;
    side->waiter = interest;
    return UW_PENDING;
}

static void withdraw(const struct uw_interest_state *interest, enum direction direction) {
    struct registration *registration = find(interest->subject);
    if (registration) registration->sides[direction].waiter = NULL;
}

static void withdraw_reader(struct uw_interest_state *interest) {
    withdraw(interest, READING);
}

static void withdraw_writer(struct uw_interest_state *interest) {
    withdraw(interest, WRITING);
}

static uw_status poll(uw_interest *interest, uw_io io, enum direction direction, uw_waker waker) {
    uw_status status = uw_interest_poll(interest, io.id, waker, enrol, &direction,
                                        direction == READING ? withdraw_reader : withdraw_writer);
    if (status) return status;
    // It may have been removed since it fired, and its number may be another file's by now.
    struct registration *registration = find(io.id);
    if (!registration) return UW_STALE_HANDLE;
    if (uw_loop_of(&registration->source.job) != uw_platform_thread()->loop) return UW_WRONG_CONTEXT;
    struct side *side = &registration->sides[direction];
    if (side->edges) side->edges--;
    return UW_OK;
}

uw_status uw_poll_readable(uw_interest *interest, uw_io io, uw_waker waker) {
    return poll(interest, io, READING, waker);
}

uw_status uw_poll_writable(uw_interest *interest, uw_io io, uw_waker waker) {
    return poll(interest, io, WRITING, waker);
}
