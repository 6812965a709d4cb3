#include "trace_ring.h"

enum { LEAST_EARLY_ROOM = 4096, BATCH = 128, CLOSED = UW_TRACE_KEPT_KINDS };

#define MOST_EVENTS (UINT64_C(1) << 32)

struct uw_trace_ring {
    struct uw_trace_event *events;
    size_t capacity;
    uint64_t first, end; // numbered from the start of the recording
    uint64_t retired;    // events from before `first`, the early ones included
    uint64_t in_gaps;    // those that the gaps in the ring stand for
    uint64_t missed;     // and those that have no gap yet
    uint64_t newest_ns;
    // Sorted by handle, which is the order of their making. A closed one stays until its place is needed.
    struct uw_trace_event *early;
    size_t early_count, early_open, early_room;
    char *path;
    struct save {
        bool is_on, is_past_early;
        uint64_t cursor, end;
        uint64_t next_handle; // among the early ones, which may move
        uint64_t left_out, gap, first_ns;
    } save;
    // Only the saver uses these.
    struct uw_trace_event batch[BATCH];
    char text[BATCH * UW_TRACE_LINE_SIZE];
};

static size_t early_room_for(size_t capacity, size_t machines) {
    return machines + (capacity / 8 > LEAST_EARLY_ROOM ? capacity / 8 : LEAST_EARLY_ROOM);
}

// The spare places make it rare to have to close up.
static size_t early_places(size_t room) {
    return room + room / 4;
}

static size_t size_of_path(const char *path) {
    size_t size = 0;
    while (path && path[size++]) continue;
    return size;
}

size_t uw_trace_ring_size(size_t capacity, size_t machines, const char *path) {
    if (capacity > MOST_EVENTS) return 0;
    size_t places = capacity + early_places(early_room_for(capacity, machines));
    return sizeof(struct uw_trace_ring) + places * sizeof(struct uw_trace_event) + size_of_path(path);
}

struct uw_trace_ring *uw_trace_ring_init(void *memory, size_t capacity, size_t machines, const char *path) {
    struct uw_trace_ring *ring = memory;
    __builtin_memset(ring, 0, offsetof(struct uw_trace_ring, batch));
    ring->events = (struct uw_trace_event *)(ring + 1);
    ring->capacity = capacity;
    ring->early = ring->events + capacity;
    ring->early_room = early_room_for(capacity, machines);
    if (path)
        ring->path = __builtin_memcpy(ring->early + early_places(ring->early_room), path, size_of_path(path));
    return ring;
}

const char *uw_trace_ring_path(const struct uw_trace_ring *ring) {
    return ring->path;
}

// ---- The early events

// The first whose handle is not below that.
static size_t early_index(const struct uw_trace_ring *ring, uint64_t handle) {
    size_t low = 0, high = ring->early_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (ring->early[middle].subject < handle)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct uw_trace_event *find_early(const struct uw_trace_ring *ring, uint64_t handle) {
    size_t index = early_index(ring, handle);
    return index < ring->early_count && ring->early[index].subject == handle ? &ring->early[index] : NULL;
}

static void close_up(struct uw_trace_ring *ring) {
    size_t kept = 0;
    for (size_t i = 0; i < ring->early_count; i++)
        if (ring->early[i].kind != CLOSED) ring->early[kept++] = ring->early[i];
    ring->early_count = kept;
}

// A machine's making takes the place of its opening. Other resources leave half of the room to machines.
static void keep_early(struct uw_trace_ring *ring, const struct uw_trace_event *event) {
    bool is_machine = uw_trace_makes_machine(event->kind);
    struct uw_trace_event *same = find_early(ring, event->subject);
    if (same && same->kind == UW_TRACE_OPEN && is_machine) *same = *event;
    if (same || ring->early_open >= (is_machine ? ring->early_room : ring->early_room / 2)) return;
    if (ring->early_count == early_places(ring->early_room)) close_up(ring);
    size_t index = ring->early_count++;
    for (; index && ring->early[index - 1].subject > event->subject; index--)
        ring->early[index] = ring->early[index - 1];
    ring->early[index] = *event;
    ring->early_open++;
}

void uw_trace_ring_add_early(struct uw_trace_ring *ring, const struct uw_trace_event *event) {
    uint32_t kind = event->kind;
    ring->retired++;
    if (uw_trace_makes_machine(kind) || kind == UW_TRACE_OPEN || kind == UW_TRACE_ADD_HANDLER) {
        keep_early(ring, event);
    } else if (kind == UW_TRACE_CLOSE || kind == UW_TRACE_REMOVE_HANDLER || kind == UW_TRACE_RUN_HANDLER) {
        struct uw_trace_event *opening = find_early(ring, event->subject);
        if (!opening || opening->kind == CLOSED) return;
        opening->kind = CLOSED;
        ring->early_open--;
    }
}

// ---- The ring

static bool make_room(struct uw_trace_ring *ring) {
    const struct save *save = &ring->save;
    if (ring->end - ring->first < ring->capacity) return true;
    if (save->is_on && ring->first >= save->cursor && (!save->is_past_early || save->cursor < save->end))
        return false;
    const struct uw_trace_event *oldest = &ring->events[ring->first++ % ring->capacity];
    if (oldest->kind == UW_TRACE_GAP) {
        ring->in_gaps -= oldest->value;
        ring->retired += oldest->value;
    } else {
        uw_trace_ring_add_early(ring, oldest);
    }
    return true;
}

// Returns whether nothing is owed any more.
static bool mark_gap(struct uw_trace_ring *ring) {
    if (!ring->missed) return true;
    if (!make_room(ring)) return false;
    ring->events[ring->end++ % ring->capacity] =
        (struct uw_trace_event){.time_ns = ring->newest_ns, .value = ring->missed, .kind = UW_TRACE_GAP};
    ring->in_gaps += ring->missed;
    ring->missed = 0;
    return true;
}

// A machine that came and went while a save held the ring still would otherwise keep its place for good.
static void forget_if_unmentioned(struct uw_trace_ring *ring, uint64_t handle) {
    struct uw_trace_event *making = find_early(ring, handle);
    if (!making || making->kind == CLOSED || making->time_ns <= ring->newest_ns) return;
    making->kind = CLOSED;
    ring->early_open--;
}

void uw_trace_ring_add(struct uw_trace_ring *ring, const struct uw_trace_event *event) {
    if (mark_gap(ring) && make_room(ring)) {
        ring->events[ring->end++ % ring->capacity] = *event;
        ring->newest_ns = event->time_ns;
    } else if (uw_trace_makes_machine(event->kind)) {
        uw_trace_ring_add_early(ring, event);
    } else {
        if (event->kind == UW_TRACE_CLOSE) forget_if_unmentioned(ring, event->subject);
        ring->missed++;
    }
}

void uw_trace_ring_miss(struct uw_trace_ring *ring, uint64_t count) {
    ring->missed += count;
}

// ---- Saving

void uw_trace_ring_begin_save(struct uw_trace_ring *ring) {
    mark_gap(ring);
    uint64_t gap = ring->retired - ring->early_open;
    ring->save =
        (struct save){.is_on = true,
                      .cursor = ring->first,
                      .end = ring->end,
                      .left_out = gap + ring->in_gaps,
                      .gap = gap,
                      .first_ns = ring->first < ring->end ? ring->events[ring->first % ring->capacity].time_ns
                                                          : UINT64_MAX};
}

void uw_trace_ring_end_save(struct uw_trace_ring *ring) {
    ring->save.is_on = false;
}

bool uw_trace_ring_is_saving(const struct uw_trace_ring *ring) {
    return ring->save.is_on;
}

static bool take_next(struct uw_trace_ring *ring, struct uw_trace_event *event) {
    struct save *save = &ring->save;
    if (!save->is_past_early) {
        size_t index = early_index(ring, save->next_handle);
        while (index < ring->early_count && ring->early[index].kind == CLOSED) index++;
        if (index < ring->early_count) {
            *event = ring->early[index];
            save->next_handle = event->subject + 1;
            if (event->time_ns > save->first_ns) event->time_ns = save->first_ns; // it was made during a save
            return true;
        }
        save->is_past_early = true;
        *event = (struct uw_trace_event){.value = save->gap, .kind = UW_TRACE_GAP};
        if (save->gap) return true;
    }
    if (save->cursor == save->end) return false;
    *event = ring->events[save->cursor++ % ring->capacity];
    return true;
}

static size_t take_batch(struct uw_trace_ring *ring, const struct uw_trace_output *output) {
    size_t count = 0;
    if (output->lock) output->lock();
    while (count < BATCH && take_next(ring, &ring->batch[count])) count++;
    if (output->unlock) output->unlock();
    return count;
}

static uw_status write_text(struct uw_trace_ring *ring, const struct uw_trace_output *output,
                            const char *end) {
    return output->write(output->file, ring->text, (size_t)(end - ring->text));
}

uw_status uw_trace_ring_write(struct uw_trace_ring *ring, const struct uw_trace_output *output) {
    uw_status status =
        write_text(ring, output, uw_trace_write_header(ring->text, output->platform, ring->save.left_out));
    uint64_t written = 0, time_ns = 0;
    for (size_t count; !status && (count = take_batch(ring, output)); written += count) {
        char *at = ring->text;
        for (struct uw_trace_event *event = ring->batch; event < ring->batch + count; event++) {
            // Cores' clocks need not agree, and the early events are in the order of their handles.
            time_ns = event->time_ns = event->time_ns > time_ns ? event->time_ns : time_ns;
            at = uw_trace_write_event(at, event);
        }
        status = write_text(ring, output, at);
    }
    return status ? status : write_text(ring, output, uw_trace_write_end(ring->text, written));
}
