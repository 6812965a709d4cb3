// Registers handlers, takes one back, and leaves by the way that its argument names.
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <unweave/lifecycle.h>

static const char *way;
static uw_atexit_handle own_handle;

static void say(void *text) {
    puts(text);
}

static void meddle(void *text) {
    puts(text);
    assert(uw_atexit_remove(own_handle) == UW_STALE_HANDLE);
    uw_atexit(say, "added in cleanup");
    if (!strcmp(way, "handler")) uw_exit(9);
}

int main(int count, char **arguments) {
    way = count > 1 ? arguments[1] : "return";
    uw_atexit(say, "oldest");
    uw_atexit_handle removed = uw_atexit(say, "removed");
    own_handle = uw_atexit(meddle, "newest");
    assert(uw_atexit_remove(removed) == UW_OK);
    assert(uw_atexit_remove(removed) == UW_STALE_HANDLE);
    if (!strcmp(way, "uw_exit")) uw_exit(7);
    if (!strcmp(way, "exit")) exit(8);
    return 6;
}
