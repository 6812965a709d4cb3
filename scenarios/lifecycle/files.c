#include "../named.h"

enum { LARGE = 200000 };

CASE(copy) {
    UW_SCOPED_BLOCK char *text = NULL;
    size_t size;
    SHOW("missing", uw_file_read("missing.txt", &text, &size));
    SHOW("a folder", uw_file_read(".", &text, &size));
    SHOW("no folder", uw_file_write("missing/copy.txt", "", 0));
    SHOW("no path", uw_file_read(NULL, &text, &size));
    SHOW("read", uw_file_read("EFI\\tool\\settings.txt", &text, &size));
    assert(strlen(text) == size);
    SHOW("write", uw_file_write("EFI/tool/copy.txt", text, size));
}

static bool count_turn(void *turns) {
    ++*(int *)turns;
    return UW_KEEP;
}

CASE(yields) {
    int turns = 0;
    UW_SCOPED_BLOCK char *bytes = uw_calloc(LARGE, 1);
    UW_SCOPED_BLOCK char *copy = NULL;
    MUST(uw_loop_add_idle(uw_loop_default(), count_turn, &turns, NULL));
    MUST(uw_file_write("large.bin", bytes, LARGE));
    uw_printf("%d turns\n", turns);
    MUST(uw_file_read("large.bin", &copy, NULL));
    uw_printf("%d turns\n", turns);
}

static char large[LARGE];

static void check_whole(void *unused) {
    (void)unused;
    UW_SCOPED_BLOCK char *text = NULL;
    size_t size;
    MUST(uw_file_read("data.txt", &text, &size));
    SAY(!strcmp(text, "old\n") || size == LARGE ? "whole" : "torn");
}

CASE(interrupted) {
    uw_atexit(check_whole, NULL);
    MUST(uw_file_write("data.txt", large, LARGE));
    UW_SCOPED_BLOCK char *text = NULL;
    MUST(uw_file_read("data.txt", &text, NULL));
    assert(!*text);
}
