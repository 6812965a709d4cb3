// `unweave graph`.
#include <inttypes.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/graphviz.h"
#include "cli/pages.h"
#include "cli/saving.h"
#include "cli/system.h"
#include "report/activity.h"
#include "report/graph.h"
#include "report/text.h"
#include "scenario/words.h"

enum format { SVG, PNG, DOT, HTML, JSON, JSON_LINES };

static enum format format_of(const char *path) {
    static const char *const endings[] = {".svg", ".png", ".dot", ".html", ".json", ".jsonl", NULL};
    const char *ending = strrchr(path, '.');
    g_autoptr(GError) error = NULL;
    int format = choose_word(ending && !strchr(ending, '/') ? ending : NULL, endings, "ending", &error);
    if (format < 0) die("-o %s: %s", path, error->message);
    return (enum format)format;
}

struct job {
    const struct arguments *arguments;
    enum format format;
    enum view view;
    const char *title;
    const struct timeline *timeline;
    const struct single *single; // NULL for a recorded trace
};

// A seed's threads view is made of its steps, which know nothing of traces and machines.
static bool shows_steps(const struct job *job) {
    const struct filter *filter = &job->arguments->filter;
    return job->single && job->view == VIEW_THREADS && !filter->trace && !filter->machine;
}

static struct activity *activity_for(const struct job *job) {
    struct activity *activity = activity_new(job->timeline, &job->arguments->filter);
    g_autoptr(GError) error = NULL;
    if (!filter_check(activity, &error)) die("%s: %s", job->title, error->message);
    return activity;
}

static char *write_dot(const struct job *job) {
    const struct timeline *timeline = job->timeline;
    if (shows_steps(job)) return graph_threads(timeline->evidence, &job->arguments->filter, job->title);
    if (job->view == VIEW_LIFECYCLE) return graph_lifecycle(timeline, job->title);
    if (job->view == VIEW_CONTINUATION) return graph_continuation(timeline, job->title);
    g_autoptr(Activity) activity = activity_for(job);
    switch (job->view) {
    case VIEW_OPS: return graph_ops(activity, job->title);
    case VIEW_MACHINES: return graph_machines(activity, job->title);
    default: return graph_lanes(activity, job->title);
    }
}

static GString *draw(const struct job *job) {
    enum format format = job->format;
    if (format == JSON_LINES) return timeline_write(job->timeline);
    if (format == HTML && job->single) return single_page(job->single, job->timeline);
    g_autofree char *source =
        format == HTML   ? pages_make((struct page){.title = job->title, .timeline = job->timeline})
        : format == JSON ? graph_perfetto(job->timeline->evidence, &job->arguments->filter)
                         : write_dot(job);
    return format == SVG || format == PNG ? graphviz_render(source, format == PNG ? "png" : "svg")
                                          : g_string_new(source);
}

struct perfetto {
    struct activity *activity;
    const char *title;
};

static void write_perfetto(FILE *file, const void *context) {
    const struct perfetto *perfetto = context;
    graph_perfetto_timeline(perfetto->activity, perfetto->title, file);
}

static void save(const struct job *job) {
    const struct arguments *arguments = job->arguments;
    g_autoptr(GError) error = NULL;
    if (job->format == JSON && !shows_steps(job)) {
        g_autoptr(Activity) activity = activity_for(job);
        if (!write_stream(arguments->output, write_perfetto, &(struct perfetto){activity, job->title},
                          &error))
            die("%s", error->message);
        return;
    }
    g_autoptr(GString) picture = draw(job);
    if (!write_file(arguments->output, picture->str, picture->len, &error)) die("%s", error->message);
}

static bool has_ops(const struct timeline *timeline) {
    for (size_t i = 0; i < timeline->count; i++)
        if (uw_trace_is_about_op(timeline->events[i].kind)) return true;
    return false;
}

static void note_if_empty(const struct job *job) {
    const struct timeline *timeline = job->timeline;
    const char *lack = NULL;
    if (job->view == VIEW_CONTINUATION && !timeline_has(timeline, UW_TRACE_CONTINUATION))
        lack = "continuation";
    if (job->view == VIEW_OPS && !has_ops(timeline)) lack = "op";
    if (job->view == VIEW_MACHINES && !has_ops(timeline) && !timeline_has(timeline, UW_TRACE_APP) &&
        !timeline_has(timeline, UW_TRACE_PLATFORM))
        lack = "machine";
    if (lack)
        say("note: this %s used no %s; try --view threads or --view lifecycle\n",
            job->single ? "schedule" : "run", lack);
}

static void graph_seed(struct job job, struct results *results) {
    const struct arguments *arguments = job.arguments;
    struct single single;
    if (!single_open(&single, arguments, results)) return;
    struct timeline *timeline = timeline_of_schedule(single.examined.evidence);
    g_autofree char *title = pages_title(single.target->path, single.seed);
    job.title = title;
    job.timeline = timeline;
    job.single = &single;
    if (job.view == VIEW_UNSAID) job.view = VIEW_THREADS;
    save(&job);
    notes_print(single.target);
    note_if_empty(&job);
    timeline_free(timeline);
    if (single.finding)
        say("%s: seed %" PRIu64 ", which fails with %s at %s\n", arguments->output, single.seed,
            failure_names[single.finding->kind], single.finding->location);
    else
        say("%s: seed %" PRIu64 ", which passes\n", arguments->output, single.seed);
}

static void refuse_simulation(const struct arguments *arguments, const char *path) {
    if (arguments->targets->len > 1) die("%s is a recorded trace, and has to be the only target", path);
    if (arguments->simulation_option)
        die("%s is a recorded trace, so nothing is run and --%s does not apply", path,
            arguments->simulation_option);
    if (arguments->flags->len || arguments->program_arguments)
        die("%s is a recorded trace, so nothing is run and %s does not apply", path,
            arguments->flags->len ? (char *)arguments->flags->pdata[0] : "--");
}

static void graph_recording(struct job job, const char *path, struct results *results) {
    const struct arguments *arguments = job.arguments;
    refuse_simulation(arguments, path);
    g_autoptr(GError) error = NULL;
    struct timeline *timeline = timeline_read(path, &error);
    if (!timeline) die("%s", error->message);
    struct target_result *target = results_add_target(results, path);
    if (timeline->is_cut_off) {
        g_ptr_array_add(target->notes, "the trace is cut off, and is drawn as far as it goes");
        say_warning("%s: %s", path, (char *)target->notes->pdata[0]);
    }
    g_autofree char *title = g_path_get_basename(path);
    job.title = title;
    job.timeline = timeline;
    if (job.view == VIEW_UNSAID) job.view = has_ops(timeline) ? VIEW_OPS : VIEW_THREADS;
    save(&job);
    if (timeline->skipped)
        say("note: skipped %s of a kind that this unweave does not know\n",
            text_count(timeline->skipped, "event"));
    if (timeline->left_out) say("note: the trace leaves out %s\n", text_count(timeline->left_out, "event"));
    if (timeline->removed)
        say("note: the file has %s fewer than its end says\n", text_count(timeline->removed, "event"));
    note_if_empty(&job);
    say("%s: a recorded trace of %s\n", arguments->output, text_count(timeline->count, "event"));
    timeline_free(timeline);
}

static const char *find_recording(const GPtrArray *targets) {
    for (unsigned i = 0; i < targets->len; i++)
        if (timeline_is_file(targets->pdata[i])) return targets->pdata[i];
    return NULL;
}

void command_graph(const struct arguments *arguments, struct results *results) {
    struct job job = {arguments, format_of(arguments->output), .view = arguments->view};
    if (job.view == VIEW_LIFECYCLE || job.view == VIEW_CONTINUATION) {
        const char *view = view_names[job.view];
        if (job.format == JSON) die("-o %s: the %s view cannot be written as JSON", arguments->output, view);
        if (filter_is_set(&arguments->filter))
            die("the %s view takes no --trace, --machine or --time; threads, ops and machines do", view);
    }
    if (job.format == JSON_LINES && (job.view != VIEW_UNSAID || filter_is_set(&arguments->filter)))
        die("-o %s: a trace file has every event, and takes no --view, --trace, --machine or --time",
            arguments->output);
    if (job.format == HTML && filter_is_set(&arguments->filter))
        die("-o %s: a page tells the whole run, and takes no --trace, --machine or --time",
            arguments->output);
    const char *recording = find_recording(arguments->targets);
    if (recording)
        graph_recording(job, recording, results);
    else
        graph_seed(job, results);
}
