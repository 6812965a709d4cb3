// Descriptors and streams. A pass is run natively too, so glibc is the judge.
#include "case.h"

#include <fcntl.h>
#include <poll.h>
#include <setjmp.h>
#include <sys/mman.h>
#include <sys/select.h>
#include <sys/stat.h>
#include <sys/uio.h>

// NOLINTBEGIN(clang-analyzer-*,bugprone-*): the mistakes are the tests
static int ends[2];
static int scratch;
static FILE *zeros;

THREAD(make_one_call_for_ever) {
    for (;;) {
        switch ((intptr_t)argument) {
        case 0: pwrite(scratch, "", 0, 0); break;
        case 1: pread(scratch, &(char){0}, 1, 0); break;
        case 2: writev(scratch, &(struct iovec){"", 0}, 1); break;
        case 3: fsync(scratch); break;
        case 4: open("", O_RDONLY); break;
        case 5: creat("", 0); break;
        case 6: fgetc(zeros); break;
        default: close(-1);
        }
    }
}

// options: --seeds 20
CASE(file_calls_are_cancellation_points, pass) {
    scratch = fileno(tmpfile());
    zeros = fopen("/dev/zero", "r");
    for (intptr_t call = 0; call < 8; call++) {
        pthread_t thread = spawn(make_one_call_for_ever, (void *)call);
        assert(!pthread_cancel(thread) && join(thread) == PTHREAD_CANCELED);
    }
}

CASE(select_leaves_the_time_that_it_did_not_use, pass) {
    struct timeval timeout = {0, 1000};
    assert(!select(0, NULL, NULL, NULL, &timeout) && !timeout.tv_sec && !timeout.tv_usec);
    fd_set writable;
    assert(!pipe(ends));
    FD_ZERO(&writable);
    FD_SET(ends[1], &writable);
    timeout = (struct timeval){100, 0};
    assert(select(ends[1] + 1, NULL, &writable, NULL, &timeout) == 1 && timeout.tv_sec > 50);
}

CASE(poll_knows_the_other_names_of_its_events, pass) {
    assert(!pipe(ends) && write(ends[1], "", 1) == 1);
    struct pollfd both[] = {{ends[0], POLLRDNORM, 0}, {ends[1], POLLWRNORM, 0}};
    assert(poll(both, 2, 0) == 2 && both[0].revents == POLLRDNORM && both[1].revents == POLLWRNORM);
}

CASE(flags_belong_to_a_descriptor_or_to_what_it_has_open, pass) {
    struct stat status;
    assert(!pipe2(ends, O_CLOEXEC) && fcntl(ends[0], F_GETFD) == FD_CLOEXEC);
    assert(fcntl(ends[0], F_GETFL) == O_RDONLY && fcntl(ends[1], F_GETFL) == O_WRONLY);
    int copy = dup(ends[0]), high = fcntl(ends[0], F_DUPFD_CLOEXEC, 100);
    assert(!fcntl(copy, F_GETFD) && high == 100 && fcntl(high, F_GETFD) == FD_CLOEXEC);
    assert(!fcntl(copy, F_SETFD, FD_CLOEXEC) && fcntl(copy, F_GETFD) == FD_CLOEXEC);
    assert(!fcntl(copy, F_SETFL, O_NONBLOCK) && FAILS(read(ends[0], &(char){0}, 1), EAGAIN));
    assert(!fstat(copy, &status) && S_ISFIFO(status.st_mode) && FAILS(dup2(copy, -2), EBADF));
    assert(FAILS(pread(copy, &(char){0}, 1, 0), ESPIPE) && FAILS(fsync(copy), EINVAL));
    assert(FAILS(write(open("/dev/null", O_RDONLY), "", 1), EBADF));
    assert(!fdopen(ends[0], "w") && errno == EINVAL);
    assert(FAILS(open("case.h", O_RDONLY | O_DIRECTORY), ENOTDIR));
}

CASE(a_gathered_write_is_one_write, pass) {
    static char page[4096];
    char one[2], other[2];
    assert(!pipe2(ends, O_NONBLOCK) && writev(ends[1], (struct iovec[]){{"ab", 2}, {"c", 1}}, 2) == 3);
    assert(readv(ends[0], (struct iovec[]){{one, 2}, {other, 2}}, 2) == 3 && one[1] == 'b' && *other == 'c');
    while (write(ends[1], page, sizeof page) > 0) continue;
    assert(read(ends[0], page, sizeof page) == sizeof page);
    assert(writev(ends[1], (struct iovec[]){{page, sizeof page}, {page, sizeof page}}, 2) == sizeof page);
}

static FILE *streams[2];

THREAD(read_own_line) {
    char *line = NULL;
    size_t capacity = 0;
    assert(getline(&line, &capacity, streams[(intptr_t)argument]) == 3 && *line == '0' + (intptr_t)argument);
    return NULL;
}

CASE(two_lines_are_read_at_once, pass) {
    int pipes[2][2];
    pthread_t threads[2];
    for (intptr_t i = 0; i < 2; i++) {
        assert(!pipe(pipes[i]) && (streams[i] = fdopen(pipes[i][0], "r")));
        threads[i] = spawn(read_own_line, (void *)i);
    }
    for (int i = 0; i < 2; i++) dprintf(pipes[i][1], "%d", i);
    for (int i = 0; i < 2; i++) dprintf(pipes[i][1], ".\n");
    for (int i = 0; i < 2; i++) join(threads[i]);
}

THREAD(read_a_whole_line) {
    char line[8];
    assert(fgets(line, sizeof line, streams[0]) && (!strcmp(line, "ab\n") || !strcmp(line, "cd\n")));
    return NULL;
}

CASE(a_stream_is_locked_while_a_call_on_it_waits, pass) {
    assert(!pipe(ends) && (streams[0] = fdopen(ends[0], "r")));
    pthread_t one = spawn(read_a_whole_line, NULL), other = spawn(read_a_whole_line, NULL);
    for (const char *at = "ab\ncd\n"; *at; at++) assert(write(ends[1], at, 1) == 1);
    join(one), join(other);
}

CASE(and_is_unlocked_if_that_call_is_cancelled, pass) {
    assert(!pipe(ends) && (streams[0] = fdopen(ends[0], "r")));
    pthread_t thread = spawn(read_a_whole_line, NULL);
    usleep(1000);
    assert(!pthread_cancel(thread) && join(thread) == PTHREAD_CANCELED && write(ends[1], "ab\n", 3) == 3);
    read_a_whole_line(NULL);
}

static jmp_buf place;

__attribute__((noinline)) static void jump_from_deep_down(void) {
    char frame[8192];
    explicit_bzero(frame, sizeof frame);
    longjmp(place, 1);
}

THREAD(jump_and_then_scan) {
    if (!setjmp(place)) jump_from_deep_down();
    fscanf(streams[0], "%*d");
    return NULL;
}

// libc lists the scan's frame for a jump to unwind, and the next schedule must not find it there.
// simulated
CASE(a_scan_can_be_left_waiting, pass) {
    assert(!pipe(ends) && (streams[0] = fdopen(ends[0], "r")));
    spawn(jump_and_then_scan, NULL);
    sleep(1);
}

CASE(a_stream_in_memory_can_seek, pass) {
    char *text;
    size_t length;
    FILE *file = open_memstream(&text, &length);
    assert(fputs("first", file) >= 0 && !fseek(file, 1, SEEK_SET) && fputs("ro", file) >= 0);
    assert(!fflush(file) && length == 3 && !strcmp(text, "frost") && ftell(file) == 3);
    assert(!fseek(file, 200, SEEK_SET) && fputc('!', file) == '!' && !fclose(file));
    assert(length == 201 && !text[100] && !strcmp(text + 200, "!"));
}

CASE(a_memory_stream_ends_where_it_is_closed, pass) {
    char *text;
    size_t length;
    FILE *file = open_memstream(&text, &length);
    assert(fputs("first", file) >= 0 && !fseek(file, 0, SEEK_SET) && fputs("go", file) >= 0);
    assert(!fclose(file) && length == 2 && !strcmp(text, "go"));
}

THREAD(meet_the_end) {
    fgetc(argument);
    return NULL;
}

// options: --strategy exhaustive
CASE(another_thread_may_meet_the_end_first, assertion) {
    FILE *file = tmpfile();
    pthread_t thread = spawn(meet_the_end, file);
    assert(!feof(file)); // here
    join(thread);
}

// says: closed
CASE(a_closed_stream_is_flushed, misuse) {
    FILE *file = tmpfile();
    fclose(file);
    fflush(file); // here
}

CASE(a_closed_stream_is_asked_about, misuse) {
    FILE *file = tmpfile();
    fclose(file);
    exit(ftell(file) < 0); // here
}

CASE(an_unlocked_write_is_checked, heap_overflow) {
    fwrite_unlocked(malloc(4), 1, 50, tmpfile()); // here
}

CASE(every_stream_is_flushed_at_once, pass) {
    char text[2];
    FILE *one = tmpfile(), *other = tmpfile();
    assert(fputc('a', one) == 'a' && fputc_unlocked('b', other) == 'b' && !fflush(NULL));
    assert(pread(fileno(one), text, 2, 0) == 1 && pread(fileno(other), text + 1, 1, 0) == 1);
    assert(!memcmp(text, "ab", 2));
}

CASE(a_stream_that_appends_starts_at_the_end, pass) {
    char name[] = "/tmp/unweave-XXXXXX";
    assert(write(mkstemp(name), "abc", 3) == 3);
    FILE *file = fopen(name, "a");
    assert(!unlink(name) && ftell(file) == 3);
}

CASE(zeros_can_be_mapped, pass) {
    char *pages = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, open("/dev/zero", O_RDWR), 0);
    assert(pages != MAP_FAILED && !pages[7]++);
}

CASE(a_mapping_follows_its_file, pass) {
    int descriptor = fileno(tmpfile());
    assert(!ftruncate(descriptor, 4096));
    const char *view = mmap(NULL, 4096, PROT_READ, MAP_SHARED, descriptor, 0);
    assert(!view[5] && pwrite(descriptor, "x", 1, 5) == 1 && view[5] == 'x');
    assert(!ftruncate(descriptor, 0)); // the next schedule crashes if the file is still there
}

CASE(each_file_has_its_number, pass) {
    struct stat named, opened, other;
    assert(!stat("case.h", &named) && !fstat(open("case.h", O_RDONLY), &opened) && !stat("files.c", &other));
    assert(named.st_ino == opened.st_ino && named.st_ino != other.st_ino);
}

CASE(a_file_keeps_its_number_when_it_is_opened_for_writing, pass) {
    struct stat before, opened, after;
    assert(!stat("case.h", &before) && !fstat(open("case.h", O_RDWR), &opened) && !stat("case.h", &after));
    assert(before.st_ino == opened.st_ino && before.st_ino == after.st_ino);
}

static struct timeval shared_timeout = {0, 1000};

THREAD(select_for_a_while) {
    select(0, NULL, NULL, NULL, &shared_timeout); // here
    return NULL;
}

CASE(a_shared_timeout_races, data_race) {
    together(2, select_for_a_while);
}
// NOLINTEND(clang-analyzer-*,bugprone-*)
