#include "cli/findings.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "cli/pages.h"
#include "cli/pinning.h"
#include "cli/saving.h"
#include "cli/system.h"
#include "cli/targets.h"
#include "report/failure_text.h"
#include "report/steps.h"
#include "report/text.h"
#include "scenario/paths.h"
#include "scenario/words.h"

enum { SHORT_STORY = 28, SHORT_OUTPUT = 10 };

struct finding finding_of(const struct examined *examined, uint64_t seed) {
    const struct program *program = examined->worker->program;
    const struct outcome *outcome = examined_outcome(examined);
    struct frame frame = evidence_location(examined->evidence);
    return (struct finding){.kind = outcome->failure.kind,
                            .seed = seed,
                            .digest = outcome->digest,
                            .count = 1,
                            .message = evidence_message(examined->evidence),
                            .location = text_location(frame, false),
                            .file = frame.file,
                            .line = frame.line,
                            .replay = targets_replay_command(program->arguments, program->scenario, seed)};
}

void finding_explain(GString *text, const struct examined *examined, const char *heading,
                     uint32_t most_steps) {
    g_autofree char *title = g_strdup_printf("\n  %s:\n", heading);
    failure_write(text, examined->evidence);
    steps_write(text, examined->evidence, title, most_steps);
    failure_write_output(text, examined->evidence, SHORT_OUTPUT);
    failure_write_blind_spots(text, examined->evidence);
    if (examined->wavers)
        g_string_append(text, "\n  note: this seed fails the same way each time, but some of its values "
                              "differ from run to run;\n"
                              "  --check-determinism names the step.\n");
}

void finding_make_page(struct finding *finding, const struct examined *examined, const char *about_steps,
                       const char *report) {
    g_autofree char *title = pages_title(examined->worker->program->scenario->path, finding->seed);
    struct timeline *timeline = timeline_of_schedule(examined->evidence);
    finding->page = pages_make((struct page){.title = title,
                                             .timeline = timeline,
                                             .about_steps = about_steps,
                                             .replay = finding->replay,
                                             .report = report});
    timeline_free(timeline);
}

// The real folder, since paths in the scenario lead out of it with `..`.
static char *folder_for(const char *path) {
    g_autofree char *folder = g_path_get_dirname(path);
    g_mkdir_with_parents(folder, 0777);
    char *real = realpath(folder, NULL);
    return real ? real : path_from(NULL, folder);
}

static bool save_scenario(const struct finding *finding, const struct examined *small, uint64_t seed,
                          const char *path, GError **error) {
    const struct channel *channel = small->worker->channel;
    if (!channel->recording.is_endless &&
        channel->recording.segments + channel->recording.answers > MAX_PINS / 2)
        return complain(error,
                        "the schedule is still too long for a scenario; try `unweave shrink --time 10min`");
    g_autofree char *folder = folder_for(path), *location = text_printable(finding->location, -1, false);
    g_autoptr(GString) text = g_string_new("");
    g_string_printf(text, "# Fails until this is fixed. %s: %s: %s\n", location, failure_names[finding->kind],
                    finding->message);
    scenario_write(text, small->worker->program->scenario, folder, channel->opened_files,
                   channel->stimulus_times_ns);
    g_string_append_printf(text, "seed %" PRIu64 "\n\nschedule\n", seed);
    pins_write(text, &channel->recording, small->evidence);
    return write_file(path, text->str, text->len, error);
}

bool finding_shrink(struct finding *finding, GString *text, const struct examined *examined,
                    struct shrink_budget budget, const char *scenario_path, bool wants_page, GError **error) {
    // The seed gives the program its entropy, and an exhaustive search uses seed 1 throughout.
    uint64_t seed =
        examined->worker->program->scenario->options.strategy == STRATEGY_EXHAUSTIVE ? 1 : finding->seed;
    struct examined small;
    struct shrunk size;
    if (!examine_shrunk(examined, seed, budget, &small, &size)) return false;
    finding->is_shrunk = true;
    finding->preemptions = size.preemptions;
    finding->faults = size.answers;
    g_autofree char *faults =
        size.answers ? g_strdup_printf(" and %s (!)", text_count(size.answers, "unusual choice")) : NULL;
    g_autofree char *heading = g_strdup_printf(
        "The schedule, shrunk%s to %s%s%s", size.minimal ? "" : " so far",
        text_count(size.preemptions, "preemption"), size.preemptions ? " (>)" : "", faults ? faults : "");
    finding_explain(text, &small, heading, SHORT_STORY);
    g_autoptr(GString) about = g_string_new(heading);
    g_string_replace(about, " (>)", "", 1);
    g_string_replace(about, " (!)", "", 1);
    if (wants_page) finding_make_page(finding, &small, about->str, text->str);
    if (scenario_path && save_scenario(finding, &small, seed, scenario_path, error))
        finding->scenario_path = g_strdup(scenario_path);
    examined_free(&small);
    return true;
}

void finding_refuse(struct target_result *target, const struct examined *examined, uint64_t seed) {
    struct finding finding = finding_of(examined, seed);
    if (!examined_outcome(examined)->failure.party_count) { // it is about no place in the program
        say_error("unweave: seed %" PRIu64 ": %s\n", seed, target->error = finding.message);
        return;
    }
    g_autoptr(GString) text = g_string_new("");
    failure_write(text, examined->evidence);
    say_error("unweave: %s\n  Replay: %s\n", text->str, finding.replay);
    target->error = g_strdup_printf("%s: %s", finding.location, finding.message);
}

void notes_add(struct target_result *target, const struct program *program, const struct misfit *misfit,
               const char *foreign_library) {
    const char *foreign_function = symbols_foreign_function(program->symbols);
    if (misfit->line)
        g_ptr_array_add(
            target->notes,
            g_strdup_printf("%s:%u: the pinned steps stop fitting here: %.*s; the search went on from there",
                            program->scenario->path, misfit->line, MISFIT_REASON_SIZE, misfit->reason));
    if (!program->symbols->dwarf)
        g_ptr_array_add(target->notes, "the program is stripped, so reports cannot name its lines");
    if (*foreign_library)
        g_ptr_array_add(
            target->notes,
            g_strdup_printf(
                "%.*s was not built by `unweave cc`: its accesses and locks are invisible, and its "
                "state is not reset between schedules",
                NOTE_SIZE, foreign_library));
    if (foreign_function)
        g_ptr_array_add(target->notes, g_strdup_printf("some code, such as %s, was not compiled by `unweave "
                                                       "cc`: its accesses and atomics are invisible",
                                                       foreign_function));
}

void notes_print(const struct target_result *target) {
    for (unsigned i = 0; i < target->notes->len; i++) say("note: %s\n", (char *)target->notes->pdata[i]);
    for (unsigned i = 0; i < target->unreached_probes->len; i++)
        say("note: no seed reached %s\n", (char *)target->unreached_probes->pdata[i]);
}
