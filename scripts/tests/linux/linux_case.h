// Each file here is many small programs for real Linux. test_linux.py runs every CASE(name, passes) in an
// empty folder, and expects status 0 and nothing on standard error. It has a test of its own for each
// CASE(name, driven).
#pragma once

#include "../programs/case.h"

#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include <unweave/unweave.h>

#define UNUSED __attribute__((unused))
#define OK(call) assert((call) == UW_OK)

static inline void say(void *line) {
    uw_printf("%s\n", (const char *)line);
}

static inline int count_entries(const char *path) {
    DIR *folder = opendir(path);
    assert(folder);
    int count = 0;
    while (readdir(folder)) count++;
    closedir(folder);
    return count - 2;
}

static inline void put(int descriptor, const char *text) {
    assert(write(descriptor, text, strlen(text)) == (ssize_t)strlen(text));
}

// Makes standard input an empty pipe, and returns the other end.
static inline int pipe_to_input(void) {
    int ends[2];
    assert(!pipe(ends) && dup2(ends[0], STDIN_FILENO) == STDIN_FILENO && !close(ends[0]));
    return ends[1];
}

// Returns once the main thread of that process is blocked.
static inline void await_sleep(pid_t process) {
    char path[64], state = 0;
    snprintf(path, sizeof path, "/proc/%d/stat", (int)process);
    while (state != 'S') {
        FILE *file = fopen(path, "r");
        assert(file && fscanf(file, "%*d %*s %c", &state) == 1);
        fclose(file);
        sched_yield();
    }
}

// A fork whose child cannot outlive a test that fails.
static inline pid_t fork_child(void) {
    pid_t child = fork();
    assert(child >= 0);
    if (!child) prctl(PR_SET_PDEATHSIG, SIGKILL);
    return child;
}

// Waits for it to end or stop. Returns its exit status, or minus the signal.
static inline int outcome_of(pid_t child) {
    int status;
    while (waitpid(child, &status, WUNTRACED) != child) assert(errno == EINTR);
    return WIFEXITED(status)    ? WEXITSTATUS(status)
           : WIFSTOPPED(status) ? -WSTOPSIG(status)
                                : -WTERMSIG(status);
}

struct keys {
    uw_key seen[128];
    size_t count, limit; // the source removes itself at the limit, if there is one
};

static inline bool note_key(uw_key key, void *data) {
    struct keys *keys = data;
    assert(keys->count < sizeof keys->seen / sizeof *keys->seen);
    keys->seen[keys->count++] = key;
    return keys->count != keys->limit;
}

static inline uw_source watch_keys(uw_loop loop, struct keys *keys) {
    uw_source source;
    OK(uw_loop_add_key(loop, note_key, keys, &source));
    return source;
}

static inline void quit_default_loop(UNUSED void *data) {
    OK(uw_loop_quit(uw_loop_default()));
}
