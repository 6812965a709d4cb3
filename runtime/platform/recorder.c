// The recorder of every real platform. It has a lock of its own, since events come from under the runtime's.
#include "platform/platform.h"
#include "platform/trace_ring.h"

atomic_bool uw_trace_is_on;

static atomic_bool held;
static _Atomic uint64_t interruptions; // events of a handler that found its own thread in here

// Under that lock.
static struct uw_trace_ring *ring;
static uint64_t origin_ns;
static uint32_t last_thread_number;
static size_t machine_count;
static struct uw_trace_machine machines = {.older = &machines, .newer = &machines};

// Every exit asks for a stop. It reaches write_file through this, so that only a program that starts a
// recording links that. Volatile, or the compiler would put its one value in its place.
static uw_status (*volatile write_at_stop)(struct uw_trace_ring *saved, const char *path);

static void lock(void) {
    uw_platform_mask();
    atomic_store_explicit(&uw_platform_thread()->is_recording, true, memory_order_relaxed);
    atomic_signal_fence(memory_order_seq_cst); // the mask does not hold back the program's own handlers
    // Pairs with the release in unlock: the new holder sees what the last one did.
    while (atomic_exchange_explicit(&held, true, memory_order_acquire)) uw_platform_relax();
}

static void unlock(void) {
    // Pairs with the acquire in lock.
    atomic_store_explicit(&held, false, memory_order_release);
    atomic_signal_fence(memory_order_seq_cst);
    atomic_store_explicit(&uw_platform_thread()->is_recording, false, memory_order_relaxed);
    uw_platform_unmask();
}

static void count_interruptions(void) {
    if (atomic_load_explicit(&interruptions, memory_order_relaxed))
        uw_trace_ring_miss(ring, atomic_exchange_explicit(&interruptions, 0, memory_order_relaxed));
}

static void record(struct uw_trace_event *event) {
    struct uw_thread *self = uw_platform_thread();
    if (!self->is_main && !self->trace_number) self->trace_number = ++last_thread_number;
    event->thread = self->trace_number;
    if (!ring) return;
    uint64_t now_ns = uw_platform_now_ns();
    event->time_ns = now_ns > origin_ns ? now_ns - origin_ns : 0;
    count_interruptions();
    uw_trace_ring_add(ring, event);
}

void uw_platform_trace(enum uw_trace_kind kind, uint64_t subject, uint64_t value, const void *detail) {
    if (atomic_load_explicit(&uw_platform_thread()->is_recording, memory_order_relaxed)) {
        atomic_fetch_add_explicit(&interruptions, 1, memory_order_relaxed);
        return;
    }
    struct uw_trace_event event = uw_trace_event_of(kind, subject, value, detail);
    lock();
    record(&event);
    unlock();
}

void uw_platform_trace_machine(struct uw_trace_machine *machine, enum uw_trace_kind kind, uint64_t handle,
                               uint64_t value, const char *name) {
    machine->making = uw_trace_event_of(kind, handle, value, name);
    lock();
    record(&machine->making);
    machine->making.time_ns = 0; // for any later recording
    machine->newer = &machines;
    machine->older = machines.older;
    machines.older = machine->older->newer = machine;
    machine_count++;
    unlock();
}

void uw_platform_forget_machine(struct uw_trace_machine *machine) {
    lock();
    machine->older->newer = machine->newer;
    machine->newer->older = machine->older;
    machine_count--;
    unlock();
}

static uw_status write_text(void *file, const char *text, size_t size) {
    return uw_platform_file_write(file, text, size);
}

static uw_status write_file(struct uw_trace_ring *saved, const char *path) {
    struct uw_file *file;
    uw_status status = uw_platform_file_create(path, &file);
    if (status) return status;
    const char *platform = uw_platform_system_table() ? "uefi" : "linux";
    status = uw_trace_ring_write(saved, &(struct uw_trace_output){platform, write_text, file, lock, unlock});
    uw_status closing = uw_platform_file_close(file, !status);
    return status ? status : closing;
}

uw_status uw_platform_recording_start(size_t capacity, const char *path) {
    lock();
    bool is_busy = ring;
    size_t known = machine_count;
    unlock();
    if (is_busy) return UW_BUSY;
    size_t size = uw_trace_ring_size(capacity, known, path);
    void *memory = size ? uw_platform_allocate(size) : NULL;
    if (!memory) return UW_NO_MEMORY;
    uint64_t now_ns = uw_platform_now_ns(); // outside the lock, as firmware's first look takes a while
    lock();
    is_busy = ring;
    if (!is_busy) {
        ring = uw_trace_ring_init(memory, capacity, known, path);
        origin_ns = now_ns;
        if (!write_at_stop) write_at_stop = write_file; // once, as a stop reads it with no lock
        for (const struct uw_trace_machine *machine = machines.newer; machine != &machines;
             machine = machine->newer)
            uw_trace_ring_add_early(ring, &machine->making);
        atomic_store_explicit(&interruptions, 0, memory_order_relaxed);
        atomic_store_explicit(&uw_trace_is_on, true, memory_order_relaxed);
    }
    unlock();
    if (is_busy) uw_platform_free(memory);
    return is_busy ? UW_BUSY : UW_OK;
}

static uw_status begin_save(bool stops, struct uw_trace_ring **saved) {
    lock();
    uw_status status = !ring ? UW_NOT_FOUND : uw_trace_ring_is_saving(ring) ? UW_BUSY : UW_OK;
    *saved = ring;
    if (!status) {
        count_interruptions();
        uw_trace_ring_begin_save(ring);
    }
    if (!status && stops) {
        ring = NULL;
        atomic_store_explicit(&uw_trace_is_on, false, memory_order_relaxed);
    }
    unlock();
    return status;
}

uw_status uw_platform_recording_save(const char *path) {
    struct uw_trace_ring *saved;
    uw_status status = begin_save(false, &saved);
    if (status) return status;
    status = write_file(saved, path);
    lock();
    uw_trace_ring_end_save(saved);
    unlock();
    return status;
}

uw_status uw_platform_recording_stop(void) {
    struct uw_trace_ring *saved;
    uw_status status = begin_save(true, &saved);
    if (status) return status;
    if (uw_trace_ring_path(saved)) status = write_at_stop(saved, uw_trace_ring_path(saved));
    uw_platform_free(saved);
    return status;
}

bool uw_platform_is_recording(void) {
    return atomic_load_explicit(&uw_trace_is_on, memory_order_relaxed);
}
