// A world, and handlers that find their values once.
#include "../named.h"

struct books {
    int total;
};

struct limits { // as large as the books
    int most;
};

struct needs {
    const struct limits *limits;
    struct books *books;
};

static uw_world world;

static void on_quote(const void *resolved, void *quote) {
    const struct needs *needs = resolved;
    if (*(int *)quote <= needs->limits->most) needs->books->total += *(int *)quote;
}

static void drop_books(void *books) {
    uw_printf("books of %d\n", ((struct books *)books)->total);
}

static void drop_limits(void *limits) {
    uw_printf("limits of %d, before books of %d\n", ((struct limits *)limits)->most,
              uw_world_find(world, struct books)->total);
}

static uw_status resolve(uw_handler *handler) {
    return uw_handler_resolve(handler, world, on_quote, UW_NEED(struct needs, books, struct books),
                              UW_NEED(struct needs, limits, struct limits));
}

static uw_status poll_quotes(void *handler, uw_waker waker) {
    (void)waker;
    for (int quote = 4; quote < 8; quote++) MUST(uw_handler_run(handler, &quote));
    return UW_OK;
}

CASE(handlers) {
    uw_handler handler;
    world = uw_world_new();
    MUST(uw_world_add(world, struct books, NULL, drop_books));
    assert(!uw_world_find(world, struct limits));
    SHOW("a type is missing", resolve(&handler));
    SHOW("so a run", uw_handler_run(&handler, NULL));
    MUST(uw_world_add(world, struct limits, &(struct limits){5}, drop_limits));
    SHOW("a second of a type", uw_world_add(world, struct books, NULL, NULL));
    MUST(resolve(&handler));
    MUST(uw_world_add(world, int, &(int){7}, NULL));
    MUST(uw_block_on(uw_loop_default(), poll_quotes, &handler));
    assert(*uw_world_find(world, int) == 7);
    MUST(uw_world_free(world));
    SHOW("after the free", uw_handler_run(&handler, NULL));
    SHOW("an add", uw_world_add(world, int, NULL, NULL));
    SHOW("a resolve", resolve(&handler));
    assert(!uw_world_find(world, int));
}
