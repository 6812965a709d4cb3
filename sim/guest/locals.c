#include "guest/locals.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

#include "core/arena.h"
#include "core/scheduler.h"
#include "guest/bind.h"
#include "guest/threads.h"
#include "memory/access.h"

// What -femulated-tls makes of a thread-local. It is a global, so `number` is 0 in each schedule.
struct descriptor {
    size_t size, alignment;
    uintptr_t number;
    const void *initial;
};

static struct {
    void (*destructor)(void *);
    bool in_use;
} keys[PTHREAD_KEYS_MAX];
static uint32_t key_limit, local_count;

void locals_reset(void) {
    if (key_limit) memset(keys, 0, key_limit * sizeof *keys);
    key_limit = local_count = 0;
}

static void **slot_at(struct slots *slots, uint32_t index) {
    if (index >= slots->count) {
        uint32_t count = index * 2 + 4;
        void **values = arena_allocate(count * sizeof *values);
        if (slots->count) memcpy(values, slots->values, slots->count * sizeof *values);
        *slots = (struct slots){values, count};
    }
    return &slots->values[index];
}

EXPORTED void *__emutls_get_address(struct descriptor *descriptor);
void *__emutls_get_address(struct descriptor *descriptor) {
    if (!descriptor->number) descriptor->number = ++local_count;
    void **slot = slot_at(&self()->locals, (uint32_t)descriptor->number - 1);
    if (LIKELY(*slot)) return *slot;
    ENTER();
    *slot = heap_allocate(descriptor->size, descriptor->alignment, BLOCK_THREAD_LOCAL, true);
    heap_block_near((uintptr_t)*slot)->origin = (uint32_t)(uintptr_t)descriptor;
    if (descriptor->initial) memcpy(*slot, descriptor->initial, descriptor->size);
    return *slot;
}

void locals_free(void) {
    const struct slots *locals = &self()->locals;
    for (uint32_t i = 0; i < locals->count; i++)
        if (locals->values[i]) heap_free(heap_block_near((uintptr_t)locals->values[i]));
}

void locals_run_destructors(void) {
    struct slots *specifics = &self()->specifics;
    for (int round = 0; round < PTHREAD_DESTRUCTOR_ITERATIONS; round++) {
        for (uint32_t key = 0; key < specifics->count && key < key_limit; key++) {
            void *value = specifics->values[key];
            if (!value || !keys[key].destructor) continue;
            specifics->values[key] = NULL;
            keys[key].destructor(value);
        }
    }
}

static bool is_key(pthread_key_t key) {
    return key < key_limit && keys[key].in_use;
}

int key_create(pthread_key_t *key, void (*destructor)(void *)) {
    if (sim.unjoined > 1) step(OP_CALL, SHARED_LIBC, true);
    uint32_t unused = 0;
    while (is_key(unused)) unused++;
    if (unused == PTHREAD_KEYS_MAX) return EAGAIN;
    if (unused == key_limit) key_limit++;
    keys[unused].destructor = destructor;
    keys[unused].in_use = true;
    access_write(key, sizeof *key);
    *key = unused;
    return 0;
}

int key_set(pthread_key_t key, const void *value) {
    if (!is_key(key)) return EINVAL;
    *slot_at(&self()->specifics, key) = (void *)value;
    return 0;
}
PROVIDE(pthread_setspecific, key_set);

GUEST(int, pthread_key_create, pthread_key_t *key, void (*destructor)(void *)) {
    ENTER();
    return key_create(key, destructor);
}

GUEST(int, pthread_key_delete, pthread_key_t key) {
    if (!is_key(key)) return EINVAL;
    keys[key].in_use = false;
    keys[key].destructor = NULL;
    FOR_EACH_THREAD(thread) {
        if (key < guest_of(thread)->specifics.count) guest_of(thread)->specifics.values[key] = NULL;
    }
    return 0;
}
PROVIDE(tss_delete, guest_pthread_key_delete);

GUEST(void *, pthread_getspecific, pthread_key_t key) {
    return key < self()->specifics.count ? self()->specifics.values[key] : NULL;
}
PROVIDE(tss_get, guest_pthread_getspecific);
