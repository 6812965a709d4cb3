#include "guest/annotations.h"

#include "core/arena.h"
#include "core/scheduler.h"
#include "guest/threads.h"
#include "memory/access.h"
#include "memory/order.h"

enum { BUCKETS = 256 };

// As in <sanitizer/tsan_interface.h>.
enum { READ_LOCK = 1 << 3, TRY_FAILED = 1 << 5, RECURSIVE_LOCK = 1 << 6, RECURSIVE_UNLOCK = 1 << 7 };

// From this epoch until the next stretch, a thread's accesses are ignored unless `depth` is 0.
struct stretch {
    struct stretch *earlier;
    uint32_t thread_id, epoch;
    int depth;
};

// What has been said of one address.
struct object {
    struct object *next;
    const volatile void *address;
    struct vector clock, readers_clock;
    int depth; // of a write lock
};

struct benign_range {
    struct benign_range *next;
    uintptr_t address;
    size_t size;
};

static struct annotations {
    struct object *buckets[BUCKETS];
    struct benign_range *benign;
    struct stretch *stretches[MAX_THREADS + 1]; // by slot, newest first
} * said;

void annotations_reset(void) {
    said = NULL;
}

static struct annotations *annotations(void) {
    if (!said) said = arena_allocate(sizeof *said);
    return said;
}

static struct object *object_at(const volatile void *address) {
    step(OP_CALL, (uintptr_t)address, true);
    struct object **link = &annotations()->buckets[scramble((uintptr_t)address) % BUCKETS];
    while (*link && (*link)->address != address) link = &(*link)->next;
    if (!*link) (*link = arena_allocate(sizeof **link))->address = address;
    return *link;
}

static void acquire(const volatile void *address) {
    acquire_from(&object_at(address)->clock);
}

static void release(const volatile void *address) {
    release_into(&object_at(address)->clock);
}

static int depth_in(uint32_t slot, uint32_t thread_id, uint32_t epoch) {
    const struct stretch *stretch = annotations()->stretches[slot];
    while (stretch && stretch->epoch > epoch) stretch = stretch->earlier;
    return stretch && stretch->thread_id == thread_id ? stretch->depth : 0;
}

static int own_depth(void) {
    return depth_in(sim.current->slot, sim.current->id, sim.current->epoch);
}

// The race detector remembers an access's epoch, so it need not know of this until it has a race to report.
static void ignore(int change) {
    struct thread *thread = sim.current;
    struct stretch *stretch = arena_allocate(sizeof *stretch);
    int depth = own_depth() + change;
    start_epoch(thread);
    *stretch =
        (struct stretch){said->stretches[thread->slot], thread->id, thread->epoch, depth < 0 ? 0 : depth};
    said->stretches[thread->slot] = stretch;
    spend(1);
}

static void allow_races(const volatile void *address, size_t size) {
    struct benign_range *range = arena_allocate(sizeof *range);
    *range = (struct benign_range){annotations()->benign, (uintptr_t)address, size};
    said->benign = range;
    spend(1);
}

bool annotations_excuse(uintptr_t address, uint32_t slot, uint32_t thread_id, uint32_t epoch) {
    if (!said) return false;
    for (const struct benign_range *range = said->benign; range; range = range->next)
        if (address - range->address < range->size) return true;
    return depth_in(slot, thread_id, epoch) || own_depth();
}

static void note_locked(const volatile void *address, unsigned flags, int levels) {
    if (flags & TRY_FAILED) return;
    struct object *lock = object_at(address);
    acquire_from(&lock->clock);
    if (flags & READ_LOCK) return;
    acquire_from(&lock->readers_clock);
    lock->depth += flags & RECURSIVE_LOCK ? levels : 1;
}

// Returns how many levels are given up.
static int note_unlocking(const volatile void *address, unsigned flags) {
    struct object *lock = object_at(address);
    release_into(flags & READ_LOCK ? &lock->readers_clock : &lock->clock);
    int levels = flags & READ_LOCK ? 0 : flags & RECURSIVE_UNLOCK ? lock->depth : 1;
    lock->depth -= levels;
    return levels;
}

// A fiber of the program's own is only a name, which carries its past to the next thread that runs it.
static void *current_fiber(void) {
    if (!self()->annotated_fiber) self()->annotated_fiber = heap_allocate(1, 0, BLOCK_INTERNAL, true);
    return self()->annotated_fiber;
}

static void switch_to(void *fiber) {
    release(current_fiber());
    acquire(self()->annotated_fiber = fiber);
}

// NOLINTBEGIN(bugprone-macro-parentheses,misc-unused-parameters)
#pragma clang diagnostic ignored "-Wunused-parameter"
#define ANNOTATION(type, name, parameters, ...) \
    EXPORTED type name parameters; \
    type name parameters { \
        ENTER(); \
        __VA_ARGS__; \
    }
#define OF_MUTEX(name, ...) \
    ANNOTATION(void, __tsan_mutex_##name, (void *address, unsigned flags), __VA_ARGS__)

// clang-format off
ANNOTATION(void, __tsan_acquire, (void *address), acquire(address))
ANNOTATION(void, __tsan_release, (void *address), release(address))
ANNOTATION(void, __tsan_ignore_thread_begin, (void), ignore(1))
ANNOTATION(void, __tsan_ignore_thread_end, (void), ignore(-1))
ANNOTATION(void, __tsan_flush_memory, (void), )

// What a lock does between "pre" and "post" is not checked.
OF_MUTEX(create, )
OF_MUTEX(destroy, )
OF_MUTEX(pre_lock, ignore(1))
OF_MUTEX(post_unlock, ignore(-1))
OF_MUTEX(pre_signal, ignore(1))
OF_MUTEX(post_signal, ignore(-1))
OF_MUTEX(pre_divert, ignore(-1))
OF_MUTEX(post_divert, ignore(1))
ANNOTATION(void, __tsan_mutex_post_lock, (void *address, unsigned flags, int levels),
           ignore(-1); note_locked(address, flags, levels))
ANNOTATION(int, __tsan_mutex_pre_unlock, (void *address, unsigned flags),
           int levels = note_unlocking(address, flags); ignore(1); return levels)

ANNOTATION(const void *, __tsan_external_register_tag, (const char *type), return type)
ANNOTATION(void, __tsan_external_register_header, (void *tag, const char *header), )
ANNOTATION(void, __tsan_external_assign_tag, (void *address, void *tag), )
ANNOTATION(void, __tsan_external_read, (void *address), access_begin(address, false); access_read(address, 1))
ANNOTATION(void, __tsan_external_write, (void *address), access_begin(address, true); access_write(address, 1))

ANNOTATION(void *, __tsan_get_current_fiber, (void), return current_fiber())
ANNOTATION(void *, __tsan_create_fiber, (unsigned flags), spend(1); return heap_allocate(1, 0, BLOCK_INTERNAL, true))
ANNOTATION(void, __tsan_destroy_fiber, (void *fiber), heap_free(heap_block_to_free(fiber, BLOCK_INTERNAL, __func__)))
ANNOTATION(void, __tsan_switch_to_fiber, (void *fiber, unsigned flags), switch_to(fiber))
ANNOTATION(void, __tsan_set_fiber_name, (void *fiber, const char *name), )

// The older names, which projects declare for themselves.
#define DYNAMIC(name, ...) \
    ANNOTATION(void, Annotate##name, (const char *file, int line, const volatile void *address, size_t number), \
               __VA_ARGS__)

DYNAMIC(HappensBefore, release(address))
DYNAMIC(HappensAfter, acquire(address))
DYNAMIC(BenignRace, allow_races(address, 1))
DYNAMIC(BenignRaceSized, allow_races(address, number))
DYNAMIC(IgnoreReadsBegin, ignore(1))
DYNAMIC(IgnoreReadsEnd, ignore(-1))
DYNAMIC(IgnoreWritesBegin, ignore(1))
DYNAMIC(IgnoreWritesEnd, ignore(-1))
DYNAMIC(RWLockAcquired, note_locked(address, (int)number ? 0 : READ_LOCK, 1))
DYNAMIC(RWLockReleased, note_unlocking(address, (int)number ? 0 : READ_LOCK))
DYNAMIC(RWLockCreate, )
DYNAMIC(RWLockCreateStatic, )
DYNAMIC(RWLockDestroy, )
DYNAMIC(IgnoreSyncBegin, )
DYNAMIC(IgnoreSyncEnd, )
DYNAMIC(NewMemory, )
DYNAMIC(ThreadName, )
// clang-format on
// NOLINTEND(bugprone-macro-parentheses,misc-unused-parameters)
