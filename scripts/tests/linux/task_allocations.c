// Prints how often each kind of work reaches the platform's allocator and libc's, once it has warmed up.
#include <assert.h>
#include <errno.h>
#include <stdio.h>

#include <unweave/unweave.h>

enum { ROUNDS = 50, BATCH = 100 };

static struct calls { unsigned long platform, libc; } calls;

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names, and glibc's
void *__real_uw_platform_allocate(size_t size);
void *__wrap_uw_platform_allocate(size_t size);

void *__wrap_uw_platform_allocate(size_t size) {
    calls.platform++;
    return __real_uw_platform_allocate(size);
}

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);
void *__libc_memalign(size_t alignment, size_t size);

// These take the place of libc's own, and so count what it allocates for the runtime too.
void *malloc(size_t size) {
    calls.libc++;
    return __libc_malloc(size);
}

void *calloc(size_t count, size_t size) {
    calls.libc++;
    return __libc_calloc(count, size);
}

void *realloc(void *block, size_t size) {
    calls.libc++;
    return __libc_realloc(block, size);
}

int posix_memalign(void **block, size_t alignment, size_t size) {
    calls.libc++;
    *block = __libc_memalign(alignment, size);
    return *block ? 0 : ENOMEM;
}
// NOLINTEND(bugprone-reserved-identifier)

struct child {
    int number, polls;
    uw_interest sleep;
};

static uw_status poll_child(void *state, uw_waker waker) {
    struct child *child = state;
    if (child->polls++) return uw_poll_sleep(&child->sleep, UW_MICROSECOND, waker);
    UW_SCOPED(uw_waker) clone = uw_waker_clone(waker);
    uw_waker_wake(clone);
    return UW_PENDING;
}

static const uw_task_type child_type = {
    .size = sizeof(struct child), .poll = poll_child, UW_OUTPUT(struct child, number)};

struct root {
    uw_slab slab;
    uw_task children[BATCH];
    int round, spawned, joined;
    struct calls when_warm;
};

static uw_status poll_root(void *state, uw_waker waker) {
    struct root *root = state;
    for (; root->round < ROUNDS; root->round++, root->spawned = root->joined = 0) {
        for (; root->spawned < BATCH; root->spawned++) {
            struct child child = {.number = root->spawned};
            uw_task *task = &root->children[root->spawned];
            uw_status status = root->slab.id ? uw_slab_spawn(root->slab, &child_type, &child, task)
                                             : uw_task_spawn(uw_loop_current(), &child_type, &child, task);
            if (status) return status;
        }
        for (int number; root->joined < BATCH; root->joined++) {
            uw_status status = uw_task_join(root->children[root->joined], &number, waker);
            if (status) return status;
            assert(number == root->joined);
        }
        if (!root->round) root->when_warm = calls;
    }
    return UW_OK;
}

static void measure(const char *name, uw_slab slab) {
    struct root root = {.slab = slab};
    assert(uw_block_on(uw_loop_default(), poll_root, &root) == UW_OK);
    printf("%s %lu %lu\n", name, calls.platform - root.when_warm.platform, calls.libc - root.when_warm.libc);
    if (slab.id) uw_slab_free(slab);
}

int main(void) {
    measure("bounded", uw_slab_new(uw_loop_default(), sizeof(struct child), BATCH));
    measure("growable", uw_slab_new_growable(uw_loop_default(), sizeof(struct child), 1));
    measure("heap", (uw_slab){0});
}
