// `unweave graph`.
#include <inttypes.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/graphviz.h"
#include "cli/pages.h"
#include "cli/system.h"
#include "report/graph.h"
#include "scenario/words.h"

enum format { SVG, PNG, DOT, HTML, JSON };

static enum format format_of(const char *path) {
    static const char *const endings[] = {".svg", ".png", ".dot", ".html", ".json", NULL};
    const char *ending = strrchr(path, '.');
    g_autoptr(GError) error = NULL;
    int format = choose_word(ending && !strchr(ending, '/') ? ending : NULL, endings, "ending", &error);
    if (format < 0) die("-o %s: %s", path, error->message);
    return (enum format)format;
}

static GString *draw(const struct single *single, const struct timeline *timeline, enum format format) {
    int view = single->program->arguments->view;
    g_autofree char *title = pages_title(single->target->path, single->seed);
    if (format == HTML) return single_page(single, timeline);
    struct evidence *evidence = single->examined.evidence;
    g_autofree char *source = format == JSON              ? graph_perfetto(evidence)
                              : view == VIEW_LIFECYCLE    ? graph_lifecycle(timeline, title)
                              : view == VIEW_CONTINUATION ? graph_continuation(timeline, title)
                                                          : graph_threads(evidence, title);
    if (format == JSON || format == DOT) return g_string_new(source);
    return graphviz_render(source, format == PNG ? "png" : "svg");
}

int command_graph(const struct arguments *arguments) {
    enum format format = format_of(arguments->output);
    if (format == JSON && arguments->view != VIEW_THREADS)
        die("-o %s: only the threads view can be written as JSON", arguments->output);
    struct single single;
    if (!single_open(&single, arguments)) return results_finish(&single.results, arguments);
    struct timeline *timeline = timeline_of_schedule(single.examined.evidence);
    g_autoptr(GString) picture = draw(&single, timeline, format);
    g_autoptr(GError) error = NULL;
    if (!write_file(arguments->output, picture->str, picture->len, &error)) die("%s", error->message);
    notes_print(single.target);
    if (arguments->view == VIEW_CONTINUATION && !timeline_has(timeline, UW_TRACE_CONTINUATION))
        say("note: this schedule used no continuation; try --view threads or --view lifecycle\n");
    timeline_free(timeline);
    if (single.finding)
        say("%s: seed %" PRIu64 ", which fails with %s at %s\n", arguments->output, single.seed,
            failure_names[single.finding->kind], single.finding->location);
    else
        say("%s: seed %" PRIu64 ", which passes\n", arguments->output, single.seed);
    return results_finish(&single.results, arguments);
}
