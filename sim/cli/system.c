#include "cli/system.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "report/text.h"
#include "scenario/words.h"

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
    print_safely(stderr, "unweave: ", format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    exit(STATUS_BAD_INPUT);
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
    g_autofree char *path = g_build_filename(self, "..", "..", relative, NULL);
    return g_canonicalize_filename(path, NULL);
}

static bool write_in_place(FILE *file, const char *path, const char *bytes, size_t size, GError **error) {
    bool written = file && fwrite(bytes, 1, size, file) == size && !fflush(file);
    if (!written) complain(error, "cannot write %s: %s", path, g_strerror(errno));
    if (file && file != stdout) fclose(file);
    return written;
}

static bool make_folder_of(const char *path, GError **error) {
    g_autofree char *folder = g_path_get_dirname(path);
    return !g_mkdir_with_parents(folder, 0777) ||
           complain(error, "cannot make the folder %s: %s", folder, g_strerror(errno));
}

FILE *stream_open(const char *path) {
    g_autoptr(GError) error = NULL;
    if (!make_folder_of(path, &error)) die("%s", error->message);
    FILE *file = fopen(path, "w");
    if (!file) die("cannot write %s: %s", path, g_strerror(errno));
    return file;
}

void stream_close(FILE *file, const char *path) {
    if (ferror(file) || fclose(file)) die("cannot write %s: %s", path, g_strerror(errno));
}

bool write_file(const char *path, const char *bytes, size_t size, GError **error) {
    if (!strcmp(path, "-")) return write_in_place(stdout, "to standard output", bytes, size, error);
    struct stat status;
    // A device, a pipe or a link must be written through, not replaced.
    if (!lstat(path, &status) && !S_ISREG(status.st_mode))
        return write_in_place(fopen(path, "w"), path, bytes, size, error);
    return make_folder_of(path, error) &&
           g_file_set_contents_full(path, bytes, (gssize)size, G_FILE_SET_CONTENTS_CONSISTENT, 0666, error);
}

bool run_tool(const char *const *arguments, const char *package, int captured, GString *output) {
    GPid child;
    int from_child = -1, status = 0;
    g_autoptr(GError) error = NULL;
    if (!g_spawn_async_with_pipes("/", (char **)arguments, NULL,
                                  G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD, NULL, NULL, &child, NULL,
                                  captured == STDOUT_FILENO ? &from_child : NULL,
                                  captured == STDERR_FILENO ? &from_child : NULL, &error))
        die("cannot run %s (it is in the Debian package %s): %s", arguments[0], package, error->message);
    char buffer[BUFSIZ];
    for (ssize_t length; (length = read(from_child, buffer, sizeof buffer)) > 0;)
        g_string_append_len(output, buffer, length);
    close(from_child);
    return waitpid(child, &status, 0) == child && status == 0;
}

char *temporary_file(const char *text, int *descriptor) {
    int file = memfd_create("unweave", MFD_CLOEXEC);
    if (file < 0 || write(file, text, strlen(text)) != (ssize_t)strlen(text))
        die("cannot make a temporary file: %s", g_strerror(errno));
    if (descriptor) *descriptor = file;
    return g_strdup_printf("/proc/%d/fd/%d", getpid(), file);
}

double seconds_now(void) {
    return (double)g_get_monotonic_time() / G_USEC_PER_SEC;
}
