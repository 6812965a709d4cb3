// Readiness on what the simulator lacks: sockets, thousands of descriptors, and a fork.
#include "../linux/linux_case.h"

#include <sys/resource.h>
#include <sys/socket.h>

enum { PAIRS = 1500, ROUNDS = 3 };

struct end {
    int descriptor, replies_left;
    uw_io io;
    uw_interest interest;
};

static int bytes_heard;

static void open_pair(struct end ends[2]) {
    int pair[2];
    assert(!socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, pair));
    for (int i = 0; i < 2; i++) {
        ends[i] = (struct end){.descriptor = pair[i]};
        OK(uw_io_register(uw_loop_default(), pair[i], &ends[i].io));
    }
}

static void close_end(void *state) {
    const struct end *end = state;
    OK(uw_io_remove(end->io));
    assert(!close(end->descriptor));
}

// It reads once for each edge, as every read is short. Its last reply and its half-close make one edge.
static uw_status poll_player(void *state, uw_waker waker) {
    struct end *end = state;
    uw_status status;
    while (!(status = uw_poll_readable(&end->interest, end->io, waker))) {
        char bytes[16];
        ssize_t size = read(end->descriptor, bytes, sizeof bytes);
        if (!size) return UW_OK;
        if (size < 0) continue;
        bytes_heard += (int)size;
        if (!end->replies_left) continue;
        put(end->descriptor, "x");
        if (!--end->replies_left) assert(!shutdown(end->descriptor, SHUT_WR));
    }
    return status;
}

static uw_status poll_task(void *task, uw_waker waker) {
    return uw_task_join(*(uw_task *)task, NULL, waker);
}

CASE(thousands_at_once, passes) {
    static const uw_task_type type = {.size = sizeof(struct end), .poll = poll_player, .drop = close_end};
    static uw_task tasks[PAIRS][2];
    struct rlimit limit;
    assert(!getrlimit(RLIMIT_NOFILE, &limit));
    assert(!setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max}));
    int open_before = count_entries("/proc/self/fd");
    for (int pair = 0; pair < PAIRS; pair++) {
        struct end ends[2];
        open_pair(ends);
        put(ends[0].descriptor, "x");
        for (int i = 0; i < 2; i++) {
            ends[i].replies_left = ROUNDS - !i;
            OK(uw_task_spawn(uw_loop_default(), &type, &ends[i], &tasks[pair][i]));
        }
    }
    for (int i = 0; i < 2 * PAIRS; i++) OK(uw_block_on(uw_loop_default(), poll_task, &tasks[i / 2][i % 2]));
    assert(bytes_heard == 2 * ROUNDS * PAIRS);
    assert(count_entries("/proc/self/fd") == open_before + 2); // epoll and its doorbell
}

enum { FLOOD_BYTES = 4 << 20 };

struct duplex {
    struct end end;
    uw_interest room;
    size_t sent, received;
};

static uw_status poll_duplex(void *state, uw_waker waker) {
    static char bytes[1 << 16];
    struct duplex *duplex = state;
    struct end *end = &duplex->end;
    ssize_t size;
    while (duplex->sent < FLOOD_BYTES && !uw_poll_writable(&duplex->room, end->io, waker))
        while (duplex->sent < FLOOD_BYTES && (size = write(end->descriptor, bytes, 1024)) > 0)
            duplex->sent += (size_t)size;
    while (!uw_poll_readable(&end->interest, end->io, waker))
        while ((size = read(end->descriptor, bytes, sizeof bytes)) > 0) duplex->received += (size_t)size;
    return duplex->sent == FLOOD_BYTES && duplex->received == FLOOD_BYTES ? UW_OK : UW_PENDING;
}

static void *echo(void *argument) {
    char bytes[4096];
    int descriptor = *(int *)argument;
    assert(!fcntl(descriptor, F_SETFL, 0));
    for (ssize_t size; (size = read(descriptor, bytes, sizeof bytes)) > 0;)
        assert(write(descriptor, bytes, (size_t)size) == size);
    return NULL;
}

CASE(a_flood_both_ways, passes) {
    struct end ends[2];
    open_pair(ends);
    pthread_t thread = spawn(echo, &ends[1].descriptor);
    OK(uw_block_on(uw_loop_default(), poll_duplex, &(struct duplex){.end = ends[0]}));
    close_end(&ends[0]);
    join(thread);
}

CASE(a_child_has_its_own_events, passes) {
    struct end ends[2], closed[2];
    open_pair(closed);
    open_pair(ends);
    assert(!shutdown(ends[1].descriptor, SHUT_WR));
    pid_t child = fork_child();
    if (!child) {
        close(closed[0].descriptor);
        OK(uw_block_on(uw_loop_default(), poll_player, &ends[0]));
        close_end(&ends[0]);
        _exit(0);
    }
    assert(outcome_of(child) == 0);
    OK(uw_block_on(uw_loop_default(), poll_player, &ends[0]));
}
