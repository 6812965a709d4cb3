// Whole files.
#include "linux_case.h"

#include <limits.h>
#include <sys/resource.h>

static char large[200000]; // several yields' worth, and more than a pipe holds

static bool holds(const char *path, const char *wanted) {
    UW_SCOPED_BLOCK char *contents = NULL;
    return uw_file_read(path, &contents, NULL) == UW_OK && !strcmp(contents, wanted);
}

static void fill(const char *path, const char *text) {
    OK(uw_file_write(path, text, strlen(text)));
}

static mode_t mode_of(const char *path) {
    struct stat status;
    assert(!lstat(path, &status));
    return status.st_mode;
}

CASE(a_file_is_replaced_with_its_mode_kept, passes) {
    int descriptors = count_entries("/proc/self/fd");
    umask(027);
    fill("file", "");
    assert(holds("file", "") && mode_of("file") == (S_IFREG | 0640));
    assert(!chmod("file", 0757));
    memset(large, 'x', sizeof large - 1);
    fill("./file", large);
    assert(holds("file", large) && mode_of("file") == (S_IFREG | 0757));
    assert(count_entries(".") == 1 && count_entries("/proc/self/fd") == descriptors);
}

CASE(links_are_followed_even_to_nothing, passes) {
    assert(!mkdir("folder", 0700) && !symlink("folder/second", "first") && !symlink("file", "folder/second"));
    fill("first", "made");
    assert(holds("folder/file", "made"));
    fill("first", "replaced");
    assert(holds("folder/file", "replaced") && S_ISLNK(mode_of("first")) &&
           S_ISLNK(mode_of("folder/second")));
    assert(!symlink("circle", "circle") && uw_file_write("circle", "", 0) == UW_IO_ERROR);
}

CASE(each_failure_has_its_status, passes) {
    char *contents, name[NAME_MAX + 2] = "";
    int descriptors = count_entries("/proc/self/fd");
    assert(uw_file_read("missing", &contents, NULL) == UW_NOT_FOUND);
    assert(uw_file_read(".", &contents, NULL) == UW_INVALID_ARGUMENT);
    assert(uw_file_write("", "", 0) == UW_NOT_FOUND);
    assert(uw_file_write("missing/file", "", 0) == UW_NOT_FOUND);
    assert(uw_file_write(".", "", 0) == UW_INVALID_ARGUMENT);
    assert(uw_file_write("/dev/full", "x", 1) == UW_IO_ERROR);
    fill(memset(name, 'n', NAME_MAX), "the longest name");
    assert(!chmod(name, 0444) && uw_file_write(name, "", 0) == UW_DENIED && holds(name, "the longest name"));
    assert(uw_file_write(memset(name, 'n', NAME_MAX + 1), "", 0) == UW_IO_ERROR);
    assert(count_entries(".") == 1 && count_entries("/proc/self/fd") == descriptors);
}

CASE(a_lack_of_descriptors_is_told_as_for_sockets, passes) {
    struct rlimit before;
    char *contents;
    fill("file", "old");
    assert(!getrlimit(RLIMIT_NOFILE, &before) &&
           !setrlimit(RLIMIT_NOFILE, &(struct rlimit){STDERR_FILENO + 1, before.rlim_max}));
    assert(uw_file_read("file", &contents, NULL) == UW_NO_MEMORY &&
           uw_file_write("file", "", 0) == UW_NO_MEMORY);
    assert(!setrlimit(RLIMIT_NOFILE, &before) && holds("file", "old"));
}

// As a file server does. The kernel sends the holder SIGIO when someone else wants the file.
static pid_t lease_to_child(const char *path, bool lets_go) {
    int ends[2], error;
    assert(!pipe(ends));
    pid_t child = fork_child();
    if (!child) {
        sigset_t wanted;
        assert(!sigemptyset(&wanted) && !sigaddset(&wanted, SIGIO) && !sigprocmask(SIG_BLOCK, &wanted, NULL));
        error = fcntl(open(path, O_RDWR), F_SETLEASE, F_WRLCK) ? errno : 0;
        assert(write(ends[1], &error, sizeof error) == sizeof error && sigwaitinfo(&wanted, NULL) == SIGIO);
        if (lets_go) _exit(0);
        kill(getppid(), SIGINT);
        for (;;) pause();
    }
    assert(read(ends[0], &error, sizeof error) == sizeof error);
    if (error) exit(77);
    return child;
}

static void ignore(UNUSED void *data) {
}

CASE(leased, driven) {
    fill("file", "old");
    pid_t holder = lease_to_child("file", true);
    assert(holds("file", "old") && outcome_of(holder) == 0);
    holder = lease_to_child("file", false);
    OK(uw_interrupt_install(ignore, NULL));
    assert(uw_file_read("file", &(char *){NULL}, NULL) == UW_CANCELLED);
    assert(!kill(holder, SIGKILL) && outcome_of(holder) == -SIGKILL);
}

CASE(a_write_that_fails_leaves_the_old_file, passes) {
    fill("file", "old");
    signal(SIGXFSZ, SIG_IGN);
    assert(!setrlimit(RLIMIT_FSIZE, &(struct rlimit){100000, 100000}));
    assert(uw_file_write("file", large, sizeof large) == UW_IO_ERROR);
    assert(holds("file", "old") && count_entries(".") == 1);
}

static void (*interlude)(void);

// The first yield comes before the file is made.
static bool act_at_the_second_yield(UNUSED void *data) {
    static int yields;
    if (++yields == 2) interlude();
    return UW_KEEP;
}

static void write_with(void (*act)(void)) {
    interlude = act;
    OK(uw_loop_add_idle(uw_loop_default(), act_at_the_second_yield, NULL, NULL));
    memset(large, 'x', sizeof large - 1);
    fill("file", large);
}

static void leave(void) {
    exit(3);
}

CASE(an_exit_on_the_way_leaves_the_old_file, passes) {
    fill("file", "old");
    pid_t child = fork_child();
    if (!child) write_with(leave);
    assert(outcome_of(child) == 3 && holds("file", "old") && count_entries(".") == 1);
}

static void fork_and_wander(void) {
    pid_t child = fork_child();
    if (!child) leave();
    assert(outcome_of(child) == 3 && !chdir("folder"));
}

CASE(a_write_outlasts_a_child_and_a_change_of_folder, passes) {
    assert(!mkdir("folder", 0700));
    write_with(fork_and_wander);
    assert(holds("../file", large) && count_entries("..") == 2);
}

CASE(the_kernels_files_are_used_in_place, passes) {
    fill("/proc/self/comm", "renamed");
    assert(holds("/proc/self/comm", "renamed\n"));
    char path[64];
    int descriptor = open("file", O_RDWR | O_CREAT, 0600);
    snprintf(path, sizeof path, "/dev/fd/%d", descriptor);
    fill(path, "open");
    assert(lseek(descriptor, 0, SEEK_END) == 4);
}

THREAD(feed_the_fifo) {
    await_sleep(getpid());
    fill("fifo", large);
    return NULL;
}

CASE(a_fifo_carries_it_all_and_stays_a_fifo, passes) {
    memset(large, 'x', sizeof large - 1);
    assert(!mkfifo("fifo", 0600));
    pthread_t writer = spawn(feed_the_fifo, NULL);
    assert(holds("fifo", large) && S_ISFIFO(mode_of("fifo")));
    join(writer);
}

THREAD(hang_up) {
    int fifo = open("fifo", O_RDONLY);
    assert(read(fifo, &(char){0}, 1) == 1 && !close(fifo));
    return NULL;
}

CASE(a_reader_that_hangs_up_is_an_error_and_no_signal, passes) {
    assert(!mkfifo("fifo", 0600));
    pthread_t reader = spawn(hang_up, NULL);
    assert(uw_file_write("fifo", large, sizeof large) == UW_IO_ERROR);
    join(reader);
}

CASE(a_break_ends_a_wait_for_a_fifo, passes) {
    enum { NO_WRITER, NO_READER, IDLE_READER };
    assert(!mkfifo("fifo", 0600));
    for (int kind = NO_WRITER; kind <= IDLE_READER; kind++) {
        if (kind == IDLE_READER) assert(open("fifo", O_RDONLY | O_NONBLOCK) >= 0);
        pid_t child = fork_child();
        if (!child) {
            if (kind == NO_WRITER)
                holds("fifo", "");
            else
                assert(uw_file_write("fifo", large, sizeof large) != UW_OK);
            uw_yield();
            abort();
        }
        await_sleep(child);
        kill(child, SIGINT);
        assert(outcome_of(child) == 1);
    }
}
