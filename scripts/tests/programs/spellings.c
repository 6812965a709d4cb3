// Headers rename libc's calls, when a program asks for large files or for checked buffers.
#define _FILE_OFFSET_BITS 64
#undef _FORTIFY_SOURCE
#define _FORTIFY_SOURCE 2
#include "case.h"

#include <fcntl.h>
#include <poll.h>
#include <setjmp.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <syslog.h>

// NOLINTBEGIN(clang-analyzer-*,bugprone-*): the mistakes are the tests
static volatile size_t three = 3; // so that the compiler cannot prove a call safe

CASE(large_files, pass) {
    char name[] = "/tmp/unweave-XXXXXX";
    struct stat status;
    struct rlimit limit;
    int descriptor = mkstemp(name);
    assert(!ftruncate(descriptor, 5) && !lstat(name, &status) && status.st_size == 5);
    assert(!posix_fadvise(descriptor, 0, 0, POSIX_FADV_NORMAL) && creat(name, 0600) >= 0);
    assert(freopen(name, "r", stdin) && !unlink(name));
    assert(!getrlimit(RLIMIT_NOFILE, &limit) && !setrlimit(RLIMIT_NOFILE, &limit));
}

CASE(checked_buffers, pass) {
    char text[16], copy[16], *made;
    memset(text, 0, three), memcpy(text, "ab", three), memmove(copy, text, three);
    strcpy(copy, text), strcat(copy, text), strncat(copy, text, three), strncpy(text, copy, three + 4);
    assert(!strcmp(text, "ababab") && sprintf(copy, "%zu", three) == 1);
    assert(snprintf(text, three, "%s%d", copy, 45) == 3 && !strcmp(text, "34"));
    assert(asprintf(&made, "%s!", text) == 3 && printf("%.0s", made) == 0 && dprintf(1, "%.0s", made) == 0);
    FILE *file = tmpfile();
    assert(fprintf(file, "%s\n%s", made, made) == 7 && !fseek(file, 0, SEEK_SET));
    assert(fgets(text, (int)three + 2, file) && fread(copy, 1, three, file) == 3 && !memcmp(text, copy, 3));
    int zeros = open("/dev/zero", (int)three - 3);
    struct pollfd ready[3] = {{zeros, POLLIN, 0}};
    assert(read(zeros, text, three) == 3 && poll(ready, three - 2, 0) == 1);
    assert(pread(fileno(file), text, three, 1) == 3 && *text == '4');
    static jmp_buf place;
    if (!setjmp(place)) longjmp(place, 1);
}

CASE(a_checked_copy_overflows, heap_overflow) {
    memcpy(malloc(2), "ab", three); // here
}

CASE(a_checked_print_overflows, heap_overflow) {
    sprintf(malloc(2), "%zu.", three); // here
}
// NOLINTEND(clang-analyzer-*,bugprone-*)
