#include <pthread.h>

#include "../named.h"

static void show_tree(const uw_token *tokens, size_t count) {
    for (size_t i = 0; i < count; i++) uw_printf("%d", uw_token_is_cancelled(tokens[i]));
    uw_printf("\n");
}

//   top --- left --- leaf, twin
//       \-- right                 apart --- its child
CASE(tree) {
    enum { TOP, LEFT, LEAF, TWIN, RIGHT, APART, APART_CHILD, LATE, COUNT };
    uw_token tokens[COUNT] = {[TOP] = uw_token_new(UW_NO_TOKEN), [APART] = uw_token_new_detached()};
    tokens[LEFT] = uw_token_new(tokens[TOP]);
    tokens[LEAF] = uw_token_new(tokens[LEFT]);
    tokens[TWIN] = uw_token_new(tokens[LEFT]);
    tokens[RIGHT] = uw_token_new(tokens[TOP]);
    tokens[APART_CHILD] = uw_token_new(tokens[APART]);
    MUST(uw_token_cancel(tokens[LEAF]));
    show_tree(tokens, LATE);
    MUST(uw_token_free(tokens[LEFT]));
    show_tree(tokens, LATE);
    MUST(uw_token_cancel(uw_token_root()));
    tokens[LATE] = uw_token_new(tokens[TWIN]);
    show_tree(tokens, COUNT);
    assert(!uw_interrupted());
    for (size_t i = 0; i < COUNT; i++)
        if (i != LEFT) MUST(uw_token_free(tokens[i]));
}

CASE(deep) {
    enum { DEPTH = 150000 }; // recursion would overflow the stack
    static uw_token tokens[DEPTH];
    for (size_t i = 0; i < DEPTH; i++) tokens[i] = uw_token_new(i ? tokens[i - 1] : UW_NO_TOKEN);
    MUST(uw_token_cancel(tokens[1]));
    assert(!uw_token_is_cancelled(tokens[0]) && uw_token_is_cancelled(tokens[DEPTH - 1]));
    for (size_t i = 0; i < DEPTH; i++) MUST(uw_token_free(tokens[i]));
}

static int told_before_break;

static void *wait_for_shutdown(void *own_token) {
    UW_SCOPED(uw_token) token = own_token ? uw_token_new(UW_NO_TOKEN) : UW_NO_TOKEN;
    assert(uw_sleep(UW_FOREVER, token) == UW_CANCELLED && told_before_break);
    return NULL;
}

static void note_break(void *unused) {
    (void)unused;
    told_before_break = 1;
}

CASE(many_wait_for_shutdown) {
    pthread_t threads[4];
    MUST(uw_interrupt_install(note_break, NULL));
    for (uintptr_t i = 0; i < 4; i++) pthread_create(&threads[i], NULL, wait_for_shutdown, (void *)(i % 2));
    for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
    SAY("all unwound");
}
