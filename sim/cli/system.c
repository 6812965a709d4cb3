#include "cli/system.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "report/text.h"

enum { ENOUGH_FILES = 4096 };

static char *last_message;
static bool says_to_standard_error;
static volatile sig_atomic_t interrupted;

static void print_safely(FILE *file, const char *prefix, const char *format, va_list arguments) {
    g_autofree char *text = g_strdup_vprintf(format, arguments), *safe = text_printable(text, -1, true);
    fprintf(file, "%s%s", prefix, safe);
    fflush(file);
}

void die(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    last_message = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    say_error("unweave: %s\n", last_message);
    exit(STATUS_BAD_INPUT);
}

const char *cause_of_death(void) {
    return last_message;
}

void say_warning(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    print_safely(stderr, "unweave: warning: ", format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
}

void say(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    print_safely(says_to_standard_error ? stderr : stdout, "", format, arguments);
    va_end(arguments);
}

void say_to_standard_error(void) {
    says_to_standard_error = true;
}

void say_error(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    print_safely(stderr, "", format, arguments);
    va_end(arguments);
}

void prepare_process(void) {
    // Or a file that we open would take the place of a closed standard one, and get our text.
    int spare;
    do spare = open("/dev/null", O_RDWR);
    while (spare >= 0 && spare <= STDERR_FILENO);
    if (spare >= 0) close(spare);
    signal(SIGCHLD, SIG_DFL); // ignored, it would take each child's status with it
    signal(SIGXFSZ, SIG_IGN); // the write then fails, as on a full disk
    struct rlimit files;      // each worker takes three
    if (!getrlimit(RLIMIT_NOFILE, &files))
        setrlimit(RLIMIT_NOFILE,
                  &(struct rlimit){MAX(files.rlim_cur, MIN(files.rlim_max, ENOUGH_FILES)), files.rlim_max});
}

static void on_interrupt(int number) {
    (void)number;
    if (interrupted) _exit(STATUS_INTERRUPTED);
    interrupted = true;
}

void catch_interrupts(void) {
    struct sigaction action = {.sa_handler = on_interrupt, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

bool is_interrupted(void) {
    return interrupted;
}

char *home_path(const char *relative) {
    g_autofree char *self = g_file_read_link("/proc/self/exe", NULL);
    if (!self) die("cannot find where this command is installed: is /proc mounted?");
    if (strpbrk(self, ":;") || strstr(self, "$ORIGIN") || strstr(self, "$LIB") || strstr(self, "$PLATFORM") ||
        strstr(self, "${"))
        die("%s: the dynamic loader would misread the : ; or $ in this path, so Unweave has to be moved",
            self);
    g_autofree char *path = g_build_filename(self, "..", "..", relative, NULL);
    return g_canonicalize_filename(path, NULL);
}

// In the child. The command alone has the other end of this pipe, and however that comes to be closed, the
// kernel kills the group. PR_SET_PDEATHSIG would spare the tool's own children, such as clang's linker.
static void hold_lifeline(void *lifeline) {
    int end = *(int *)lifeline;
    setpgid(0, 0);
    fcntl(end, F_SETOWN, -getpid());
    fcntl(end, F_SETSIG, SIGKILL);
    fcntl(end, F_SETFL, O_ASYNC);
    fcntl(end, F_SETFD, 0);
}

bool run_tool(const char *const *arguments, const char *package, int captured, GString *output) {
    enum { TICK_MS = 100 };
    GPid child;
    int from_child = -1, status = 0, lifeline[2];
    if (pipe2(lifeline, O_CLOEXEC)) die("cannot run %s: %s", arguments[0], g_strerror(errno));
    bool is_winding_up = interrupted; // and the tool is part of that
    g_autoptr(GError) error = NULL;
    if (!g_spawn_async_with_pipes("/", (char **)arguments, NULL,
                                  G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD, hold_lifeline,
                                  &lifeline[0], &child, NULL, captured == STDOUT_FILENO ? &from_child : NULL,
                                  captured == STDERR_FILENO ? &from_child : NULL, &error))
        die("cannot run %s (it is in the Debian package %s): %s", arguments[0], package, error->message);
    char buffer[BUFSIZ];
    for (ssize_t length = 1; length > 0;) {
        if (interrupted && !is_winding_up) kill(-child, SIGKILL);
        if (poll(&(struct pollfd){from_child, POLLIN, 0}, 1, TICK_MS) > 0 &&
            (length = read(from_child, buffer, sizeof buffer)) > 0)
            g_string_append_len(output, buffer, length);
    }
    close(from_child);
    bool succeeded = waitpid(child, &status, 0) == child && status == 0;
    close(lifeline[0]);
    close(lifeline[1]);
    return succeeded;
}

char *descriptor_path(int descriptor) {
    return g_strdup_printf("/proc/%d/fd/%d", getpid(), descriptor);
}

char *temporary_file(const char *text, int *descriptor) {
    int file = memfd_create("unweave", MFD_CLOEXEC);
    if (file < 0 || write(file, text, strlen(text)) != (ssize_t)strlen(text))
        die("cannot make a temporary file: %s", g_strerror(errno));
    if (descriptor) *descriptor = file;
    return descriptor_path(file);
}

double seconds_now(void) {
    return (double)g_get_monotonic_time() / G_USEC_PER_SEC;
}
