// A wake orders no memory and a break ends no poll, though on a real machine both often would.
#include "platform/watches.h"

#include <string.h>

#include "core/clock.h"
#include "core/failure.h"
#include "core/scheduler.h"
#include "guest/time.h"
#include "memory/access.h"
#include "memory/order.h"
#include "platform/edges.h"
#include "platform/firmware.h"
#include "platform/seam.h"
#include "platform/stimuli.h"

enum { SCRIPTED_INTERFACE_SIZE = 256 };
enum poller_state { POLLER_CLOSED, POLLER_OPEN }; // its wait_handle

// These two are in the program's heap, so that the pointers which it holds replay.
struct uw_installation {
    struct uw_installation *next; // newer
    uw_guid guid;
    void *interface;
    bool is_gone;
};

struct uw_watch {
    struct edge_watch *edges; // for a descriptor or a socket, and then the rest is unused
    struct uw_watch *next;    // among all for keys and protocols
    struct uw_poller *poller;
    void *cookie;
    bool is_for_keys, is_armed;
    uw_guid guid;
    struct uw_installation *last_seen;
};

struct polling {
    struct wait wait; // first, so that a waiter's `wait` leads back here
    struct uw_poller *poller;
};

static struct waitable pollers;
static struct uw_watch *watches;
static struct uw_installation before_first, *newest;
static struct vector installs_clock;
static uw_key pressed[MAX_KEYS];
static uint32_t pressed_count, taken_count;

void watches_reset(void) {
    pollers = (struct waitable){0};
    watches = NULL;
    newest = &before_first;
    before_first.next = NULL;
    installs_clock = (struct vector){0};
    pressed_count = taken_count = 0;
    edges_reset();
}

static void announce(struct event *cause) {
    sim.changes++;
    pollers.event = UNLIKELY(sim.tracing) ? trace_index(cause) : 0;
    waiters_review(&pollers);
}

void watches_announce(const struct uw_poller *poller) {
    touch((uintptr_t)poller, true);
    announce(sim.event);
}

static struct uw_installation *next_installation(const struct uw_watch *watch) {
    struct uw_installation *next = watch->last_seen->next;
    while (next && (next->is_gone || memcmp(&next->guid, &watch->guid, sizeof watch->guid) != 0))
        next = next->next;
    return next;
}

static bool is_ready(const struct uw_watch *watch, const struct uw_poller *poller) {
    return watch->poller == poller && watch->is_armed &&
           (watch->is_for_keys ? taken_count < pressed_count : next_installation(watch) != NULL);
}

void uw_platform_poller_open(struct uw_poller *poller) {
    ENTER();
    access_write(poller, sizeof *poller);
    *poller = (struct uw_poller){.wait_handle = POLLER_OPEN};
}

void uw_platform_poller_close(struct uw_poller *poller) {
    ENTER();
    access_write(poller, sizeof *poller);
    poller->wait_handle = POLLER_CLOSED;
}

void uw_platform_wake(struct uw_poller *poller) {
    ENTER();
    step(OP_SIGNAL, (uintptr_t)poller, true);
    access_read(&poller->wait_handle, sizeof poller->wait_handle);
    if (poller->wait_handle == POLLER_CLOSED) misuse(poller, "a wake of {}, which is closed");
    if (UNLIKELY(sim.event)) sim.event->value = 1;
    poller->woken = true;
    spin_note_change();
    announce(sim.event);
}

static bool has_news(const struct thread *thread) {
    const struct uw_poller *poller = ((const struct polling *)thread->wait)->poller;
    for (const struct uw_watch *watch = watches; watch; watch = watch->next)
        if (is_ready(watch, poller)) return true;
    return poller->woken || edges_are_waiting(poller);
}

static void block(struct uw_poller *poller, uint64_t deadline_ns) {
    deadline_ns = time_from_monotonic(deadline_ns);
    struct polling polling = {
        {has_news, &pollers, clock_arm(firmware_timer_ns(deadline_ns)), 0, "is parked here"}, poller};
    step_when(OP_PARK, (uintptr_t)poller, true, &polling.wait);
    poller->woken = false;
}

size_t uw_platform_poll(struct uw_poller *poller, uint64_t deadline_ns, void **cookies, size_t capacity) {
    ENTER();
    if (deadline_ns)
        block(poller, deadline_ns);
    else
        step(OP_POLL, (uintptr_t)poller, false);
    size_t count = 0;
    for (struct uw_watch *watch = watches; watch && count < capacity; watch = watch->next) {
        if (watch->poller != poller) continue;
        firmware_require_services("looks for keys or protocols");
        touch(SHARED_FILES, false);
        if (!is_ready(watch, poller)) continue;
        watch->is_armed = false;
        access_write(&cookies[count], sizeof *cookies);
        cookies[count++] = watch->cookie;
    }
    return edges_report(poller, cookies, count, capacity);
}

static void begin_call(const char *action) {
    firmware_require_services(action);
    step(OP_CALL, SHARED_FILES, true);
}

static uw_status add_watch(struct uw_poller *poller, const uw_guid *guid, void *cookie,
                           struct uw_watch **made) {
    if (stimuli_fail_allocation()) return UW_NO_MEMORY;
    begin_call("makes an event");
    if (guid) access_read(guid, sizeof *guid);
    struct uw_watch **link = &watches;
    while (*link) link = &(*link)->next;
    *made = *link = heap_allocate(sizeof **link, 0, BLOCK_INTERNAL, true);
    **link = (struct uw_watch){NULL, NULL, poller, cookie, !guid, true, guid ? *guid : (uw_guid){0}, newest};
    firmware_hold(HOLDING_WATCH, 1);
    return UW_OK;
}

uw_status uw_platform_watch_keys(struct uw_poller *poller, void *cookie, struct uw_watch **watch) {
    ENTER();
    return add_watch(poller, NULL, cookie, watch);
}

uw_status uw_platform_watch_protocol(struct uw_poller *poller, const uw_guid *guid, void *cookie,
                                     struct uw_watch **watch) {
    ENTER();
    return add_watch(poller, guid, cookie, watch);
}

struct uw_watch *watches_wrap(struct edge_watch *edges) {
    struct uw_watch *watch = heap_allocate(sizeof *watch, 0, BLOCK_INTERNAL, true);
    watch->edges = edges;
    return watch;
}

uw_status uw_platform_watch_descriptor(struct uw_poller *poller, int descriptor, void *cookie,
                                       struct uw_watch **watch) {
    ENTER();
    if (is_firmware()) return UW_UNSUPPORTED;
    if (stimuli_fail_allocation()) return UW_NO_MEMORY;
    begin_call("watches a descriptor");
    struct edge_watch *edges;
    uw_status status = edges_watch(poller, descriptor, cookie, &edges);
    if (!status) *watch = watches_wrap(edges);
    return status;
}

unsigned uw_platform_next_edges(struct uw_watch *watch) {
    return edges_take(watch->edges);
}

void uw_platform_unwatch(struct uw_watch *watch) {
    ENTER();
    begin_call("closes an event");
    struct block *block = heap_block_to_free(watch, BLOCK_INTERNAL, "uw_platform_unwatch");
    if (watch->edges) {
        edges_unwatch(watch->edges);
    } else {
        struct uw_watch **link = &watches;
        while (*link != watch) link = &(*link)->next;
        *link = watch->next;
        firmware_hold(HOLDING_WATCH, -1);
    }
    heap_free(block);
}

bool uw_platform_next_key(struct uw_watch *watch, uw_key *key) {
    ENTER();
    begin_call("reads a key");
    watch->is_armed = taken_count == pressed_count;
    if (!watch->is_armed) *key = pressed[taken_count++];
    return !watch->is_armed;
}

bool uw_platform_next_interface(struct uw_watch *watch, void **interface) {
    ENTER();
    begin_call("looks for a protocol");
    struct uw_installation *next = next_installation(watch);
    watch->is_armed = !next;
    watch->last_seen = next ? next : newest;
    if (!next) return false;
    acquire_from(&installs_clock);
    *interface = next->interface;
    return true;
}

void watches_press(const uw_key *keys, uint32_t count) {
    memcpy(&pressed[pressed_count], keys, count * sizeof *keys);
    pressed_count += count;
    announce(NULL);
}

static struct uw_installation *install(const uw_guid *guid, void *interface, struct event *cause) {
    newest = newest->next = heap_allocate(sizeof *newest, 0, BLOCK_INTERNAL, true);
    *newest = (struct uw_installation){.guid = *guid, .interface = interface};
    for (const struct uw_watch *watch = watches; watch; watch = watch->next)
        touch((uintptr_t)watch->poller, true);
    announce(cause);
    return newest;
}

void watches_install(const uw_guid *guid) {
    install(guid, heap_allocate(SCRIPTED_INTERFACE_SIZE, 0, BLOCK_INTERNAL, true), NULL);
}

uw_status uw_platform_install(const uw_guid *guid, void *interface, struct uw_installation **installation) {
    ENTER();
    if (stimuli_fail_allocation()) return UW_NO_MEMORY;
    begin_call("installs a protocol");
    access_read(guid, sizeof *guid);
    release_into(&installs_clock);
    *installation = install(guid, interface, sim.event);
    return UW_OK;
}

uw_status uw_platform_uninstall(struct uw_installation *installation) {
    ENTER();
    begin_call("uninstalls a protocol");
    installation->is_gone = true;
    announce(NULL);
    return UW_OK;
}

void *uw_platform_system_table(void) {
    return NULL;
}

void *uw_platform_image(void) {
    return NULL;
}
