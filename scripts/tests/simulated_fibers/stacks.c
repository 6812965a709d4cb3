// The simulated stacks.h, used directly. The argument names the case.
#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "../../../runtime/platform/stacks.h"
#include "../../../runtime/platform/trace.h"

static struct uw_stack_block *block;
static struct uw_coroutine *home, *current;
static void (*body)(void);

static void leave(void) {
    uw_platform_switch(current, home, NULL);
}

static void entry(void) {
    for (;; leave()) body();
}

static void *resume(void *coroutine) {
    struct uw_home room;
    home = uw_platform_enter_home(&room);
    uw_platform_switch(home, current = coroutine, "tested");
    uw_platform_leave_home(&room);
    return NULL;
}

static void resume_on_a_thread(struct uw_coroutine *coroutine) {
    pthread_t thread;
    pthread_create(&thread, NULL, resume, coroutine);
    pthread_join(thread, NULL);
}

static atomic_bool is_saved;

static void *resume_when_saved(void *coroutine) {
    while (!atomic_load_explicit(&is_saved, memory_order_relaxed)) continue;
    uw_platform_switch(uw_platform_enter_home(&(struct uw_home){0}), coroutine, "tested");
    return NULL;
}

static void resume_unordered(struct uw_coroutine *coroutine) {
    pthread_t thread;
    pthread_create(&thread, NULL, resume_when_saved, coroutine);
    resume(coroutine);
    atomic_store_explicit(&is_saved, true, memory_order_relaxed);
    pthread_join(thread, NULL);
}

// Each letter is an event of a runtime that has gone wrong.
static int break_rule(const char *letters) {
    static const enum uw_trace_kind kinds[] = {
        ['S'] = UW_TRACE_FIBER_SPAWN, ['R'] = UW_TRACE_FIBER_RUN, ['W'] = UW_TRACE_FIBER_WAIT,
        ['E'] = UW_TRACE_FIBER_END,   ['s'] = UW_TRACE_SPAWN,     ['p'] = UW_TRACE_POLL,
        ['e'] = UW_TRACE_TASK_END};
    for (; *letters; letters++) uw_platform_trace(kinds[(int)*letters], 1, 0, "{}");
    return 0;
}

static void migrate(void) {
    errno = EDOM;
    leave();
    assert(errno == EDOM);
}

static char *volatile left_behind;

static void scribble(void) {
    char here;
    left_behind = &here;
    left_behind -= 30000;
    assert(!*left_behind); // NOLINT: the bug to be found
    *left_behind = 1;
}

static int depth;

// Nothing in it calls the simulator.
static __attribute__((noinline)) int recurse(int left) {
    volatile int kept = left;
    return left ? recurse(left - 1) + kept : 0;
}

static void go_deep(void) {
    recurse(depth);
}

static void use_array(void) {
    char array[depth];
    left_behind = array;
    *left_behind = 1;
} // NOLINT: the bug to be found

static struct guarded {
    struct uw_spinlock lock;
    int order;
} * guarded;

static void *append(void *digit) {
    uw_platform_spin_lock(&guarded->lock);
    guarded->order = guarded->order * 10 + (int)(intptr_t)digit;
    uw_platform_spin_unlock(&guarded->lock);
    return NULL;
}

static int contend(bool frees_early) {
    pthread_t threads[2];
    guarded = calloc(1, sizeof *guarded);
    for (intptr_t i = 0; i < 2; i++) pthread_create(&threads[i], NULL, append, (void *)(i + 1));
    append((void *)3);
    if (frees_early) free(guarded);
    for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
    return guarded->order == depth; // NOLINT: the bug to be found
}

static atomic_int cores_done;
static atomic_bool cores_may_end;

static void *on_core(void *unused) {
    assert(uw_platform_context() == UW_CONTEXT_OTHER_CORE);
    while (!cores_may_end) uw_platform_relax();
    cores_done++;
    return unused;
}

static int start_cores(void) {
    int started = 0;
    assert(!uw_platform_has_threads());
    while (!uw_platform_start_core(on_core, NULL)) started++;
    cores_may_end = true;
    while (cores_done < started) uw_platform_relax();
    assert(started == 7 && uw_platform_is_alone());
    return 0;
}

int main(int count, char **words) {
    const char *name = words[1];
    depth = count > 2 ? atoi(words[2]) : 0;
    if (!strcmp(name, "order") || !strcmp(name, "freed")) return contend(*name == 'f');
    if (!strcmp(name, "rule")) return break_rule(words[2]);
    if (!strcmp(name, "cores")) return start_cores();
    if (uw_platform_stacks_new(64 << 10, 8, &block)) return 3;
    struct uw_coroutine *coroutine = uw_platform_coroutine_new(block, 0, entry);
    body = !strcmp(name, "migrate") ? migrate
           : !strcmp(name, "deep")  ? go_deep
           : !strcmp(name, "array") ? use_array
                                    : scribble;
    errno = ERANGE;
    resume(coroutine);
    assert(errno == ERANGE);
    if (depth == 1) resume_on_a_thread(coroutine);
    if (depth == 2) resume(coroutine);
    if (depth == 3) resume_unordered(coroutine);
    uw_platform_stacks_free(block);
}
