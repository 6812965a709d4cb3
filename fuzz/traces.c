// The fuzzer's bytes are a trace file. The reader has to accept it or say where it is wrong, and what it
// accepts has to be drawn, and written as a file that is read and written the same again.
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "report/activity.h"
#include "report/graph.h"
#include "report/page.h"

static _Noreturn void crash(const char *what, const char *first, const char *second) {
    g_printerr("%s\n----\n%s\n----\n%s\n", what, first, second);
    abort();
}

static void draw(const struct timeline *timeline) {
    g_autoptr(Activity) activity = activity_new(timeline, NULL);
    g_free(graph_ops(activity, ""));
    g_free(graph_machines(activity, ""));
    g_free(graph_lanes(activity, ""));
    g_free(graph_lifecycle(timeline, ""));
    g_free(graph_continuation(timeline, ""));
    g_free(page_html(&(struct page){.title = "", .timeline = timeline, .activity = activity}));
    FILE *nowhere = fopen("/dev/null", "w");
    if (!nowhere) crash("/dev/null cannot be opened.", "", "");
    graph_perfetto_timeline(activity, "", nowhere);
    fclose(nowhere);
}

// NULL, with `error` set, if the reader refuses it.
static GString *rewritten(const void *bytes, size_t size, GError **error) {
    int file = memfd_create("trace", 0);
    g_autofree char *path = g_strdup_printf("/proc/self/fd/%d", file);
    if (write(file, bytes, size) != (ssize_t)size) crash("The input cannot be made a file.", "", "");
    struct timeline *timeline = timeline_read(path, error);
    close(file);
    if (!timeline) {
        if (!*error || !g_str_has_prefix((*error)->message, path))
            crash("A refusal does not name the file.", *error ? (*error)->message : "", "");
        return NULL;
    }
    draw(timeline);
    GString *text = timeline_write(timeline);
    timeline_free(timeline);
    return text;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    g_autoptr(GError) error = NULL;
    g_autoptr(GString) first = rewritten(bytes, size, &error);
    if (!first) return 0;
    g_autoptr(GString) second = rewritten(first->str, first->len, &error);
    if (!second) crash("What was written is refused.", first->str, error->message);
    if (!g_string_equal(first, second))
        crash("It is written differently the second time.", first->str, second->str);
    return 0;
}
