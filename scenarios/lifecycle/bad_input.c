// Mistakes get a status or a warning, and harm nothing.
#include "../named.h"

CASE(double_free) {
    uw_event event = uw_event_new();
    uw_loop loop = uw_loop_new();
    uw_token token = uw_token_new(UW_NO_TOKEN);
    uw_arena arena = uw_arena_new(16);
    char *block = uw_malloc(16);
    assert(!uw_event_free(event) && !uw_loop_free(loop) && !uw_token_free(token) && !uw_arena_free(arena) &&
           !uw_free(block));
    // These take the slots that the others had.
    UW_SCOPED(uw_arena) new_arena = uw_arena_new(16);
    UW_SCOPED(uw_token) new_token = uw_token_new(UW_NO_TOKEN);
    UW_SCOPED(uw_loop) new_loop = uw_loop_new();
    UW_SCOPED(uw_event) new_event = uw_event_new();
    assert(uw_event_free(event) == UW_STALE_HANDLE && uw_loop_free(loop) == UW_STALE_HANDLE);
    assert(uw_token_free(token) == UW_STALE_HANDLE && uw_arena_free(arena) == UW_STALE_HANDLE);
    assert(uw_free(block) == UW_STALE_HANDLE && uw_free(&block) == UW_STALE_HANDLE);
    assert(uw_resource_count() == 4);
}

CASE(stale_handles) {
    uw_event gone = uw_event_new();
    uw_event_free(gone);
    UW_SCOPED(uw_arena) arena = uw_arena_new(16);
    const uint64_t handles[] = {0, gone.id, arena.id, 1, UINT64_MAX - 3, UINT64_C(0x123456789abcdef)};
    for (const uint64_t *id = handles; id < handles + sizeof handles / sizeof *handles; id++) {
        assert(uw_event_signal((uw_event){*id}) == UW_STALE_HANDLE);
        assert(uw_event_reset((uw_event){*id}) == UW_STALE_HANDLE && !uw_event_is_set((uw_event){*id}));
        assert(uw_wait_event((uw_event){*id}, UW_FOREVER, UW_NO_TOKEN) == UW_STALE_HANDLE);
        assert(uw_token_cancel((uw_token){*id}) == UW_STALE_HANDLE);
        assert(uw_loop_run((uw_loop){*id}, UW_NO_TOKEN) == UW_STALE_HANDLE);
        assert(uw_loop_quit((uw_loop){*id}) == UW_STALE_HANDLE);
        assert(uw_loop_add_defer((uw_loop){*id}, say, NULL, NULL) == UW_STALE_HANDLE);
        assert(uw_source_remove((uw_source){*id}) == UW_STALE_HANDLE);
        assert(uw_atexit_remove((uw_atexit_handle){*id}) == UW_STALE_HANDLE);
        assert(uw_sleep(UW_FOREVER, (uw_token){*id}) == UW_STALE_HANDLE);
        assert(!uw_token_new((uw_token){*id}).id && uw_token_is_cancelled((uw_token){*id}));
        assert(uw_loop_iterate_until(uw_loop_default(), (uw_event){*id}, UW_FOREVER, UW_NO_TOKEN) ==
               UW_STALE_HANDLE);
        uw_waker_wake((uw_waker){*id});
        assert(!uw_waker_clone((uw_waker){*id}).id);
        assert(*id == arena.id || !uw_arena_alloc((uw_arena){*id}, 1));
    }
    assert(uw_token_free(uw_token_root()) == UW_INVALID_ARGUMENT && !uw_token_is_cancelled(uw_token_root()));
}

CASE(sizes) {
    assert(!uw_malloc(SIZE_MAX) && !uw_calloc(SIZE_MAX / 2, 4) && !uw_arena_new(SIZE_MAX).id);
    UW_SCOPED_BLOCK char *empty = uw_malloc(0);
    UW_SCOPED_BLOCK char *block = strcpy(uw_malloc(4), "abc");
    assert(empty && !uw_realloc(block, SIZE_MAX) && !strcmp(block, "abc"));
    UW_SCOPED(uw_arena) arena = uw_arena_new(40);
    char *first = uw_arena_alloc(arena, 1), *second = uw_arena_alloc(arena, 24);
    assert(second == first + 16 && (uintptr_t)first % 16 == 0);
    assert(!uw_arena_alloc(arena, 1) && !uw_arena_alloc(arena, SIZE_MAX));
    *first = 1;
    MUST(uw_arena_reset(arena));
    assert(uw_arena_alloc(arena, 40) == first && !*first);
}

// Enough to outgrow the tables several times.
CASE(many) {
    enum { COUNT = 300 };
    uw_event events[COUNT];
    unsigned char *blocks[COUNT];
    for (int i = 0; i < COUNT; i++) {
        events[i] = uw_event_new();
        if ((blocks[i] = uw_malloc(1))) *blocks[i] = (unsigned char)i;
        if (i % 2) uw_event_signal(events[i]);
    }
    for (int i = 0, at = 0; i < COUNT; i++, at = (at + 7) % COUNT) {
        assert(!blocks[at] || *blocks[at] == (unsigned char)at);
        assert(!events[at].id || (uw_event_is_set(events[at]) == at % 2 && !uw_event_free(events[at])));
        MUST(uw_free(blocks[at]));
    }
}

static uw_waker late_waker;

static bool stay(void *unused) {
    (void)unused;
    return UW_KEEP;
}

__attribute__((destructor)) static void wake_after_the_sweep(void) {
    uw_waker_wake(late_waker);
    uw_waker_drop(&late_waker);
}

CASE(stale_wakers) {
    uw_waker waker;
    uw_source source;
    MUST(uw_loop_add_waker(uw_loop_default(), stay, NULL, &waker, &source));
    uw_waker copy = waker;
    MUST(uw_source_remove(source));
    uw_waker_drop(&waker);
    uw_waker_wake(copy);
    uw_waker_drop(&copy);
    MUST(uw_loop_add_waker(uw_loop_default(), stay, NULL, &late_waker, NULL)); // late waker
}

CASE(growing) {
    UW_SCOPED_BLOCK char *block = NULL;
    int moves = 0;
    for (size_t size = 1000; size <= 400000; size += 1000) {
        char *grown = uw_realloc(block, size);
        assert(grown);
        moves += grown != block;
        block = grown;
        assert(size == 1000 || (block[999] == 1 && block[size - 1001] == 1));
        block[size - 1] = 1;
    }
    assert(moves < 40);
}
