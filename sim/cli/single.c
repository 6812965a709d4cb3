#include <inttypes.h>

#include "cli/commands.h"
#include "cli/pages.h"
#include "cli/system.h"
#include "cli/targets.h"
#include "report/failure_text.h"
#include "report/steps.h"
#include "report/text.h"

enum { OUTPUT_LINES = 200 };

bool single_open(struct single *single, const struct arguments *arguments, struct results *results) {
    const struct scenario *scenario = targets_load_one(arguments);
    *single =
        (struct single){.program = program_open(arguments, scenario), .seed = scenario->options.first_seed};
    double began = seconds_now();
    struct worker *worker = worker_new(single->program);
    worker_calibrate(worker, single->program);
    worker_free(worker);
    single->examined = examine_seed(single->program, single->seed, NULL);

    const struct channel *channel = single->examined.worker->channel;
    struct target_result *target = single->target = results_add_target(results, scenario->path);
    target->schedules = 1;
    target->calibration = single->program->calibration;
    target->digest = channel->outcome.digest;
    target->seconds = seconds_now() - began;
    notes_add(target, single->program, &channel->misfit, channel->foreign_library);
    if (channel->outcome.failure.kind == FAILURE_UNSUPPORTED)
        return finding_refuse(target, &single->examined, single->seed), false;
    if (channel->outcome.failure.kind == FAILURE_NONE) return true;
    struct finding finding = finding_of(&single->examined, single->seed);
    single->finding = (struct finding *)g_array_append_val(target->findings, finding)->data;
    single->finding->text = single_tell(single, 0);
    return true;
}

char *single_tell(const struct single *single, uint32_t most_steps) {
    struct evidence *evidence = single->examined.evidence;
    const struct outcome *outcome = examined_outcome(&single->examined);
    GString *text = g_string_new("");
    if (most_steps) {
        g_string_printf(text, "%s, seed %" PRIu64 " (> preempts another thread, ! is an unusual choice):\n\n",
                        single->target->path, single->seed);
        steps_write(text, evidence, "", most_steps);
        failure_write_output(text, evidence, OUTPUT_LINES);
        g_string_append_c(text, '\n');
    }
    if (single->finding) {
        failure_write(text, evidence);
        failure_write_blind_spots(text, evidence);
        g_string_append_c(text, '\n');
    }
    if (outcome->is_redundant)
        g_string_append(text, "note: the exhaustive search stops this schedule short of its exit, since "
                              "others cover the rest\n");
    g_string_append_printf(text, "%s %s: seed %" PRIu64 ", %s, digest %016" PRIx64 "\n",
                           single->finding ? "FAIL" : "PASS", single->target->path, single->seed,
                           text_count(outcome->steps, "step"), outcome->digest);
    return g_string_free(text, false);
}

GString *single_page(const struct single *single, const struct timeline *timeline) {
    const struct program *program = single->program;
    g_autofree char *title = pages_title(single->target->path, single->seed),
                    *report = single_tell(single, 0),
                    *replay = targets_replay_command(program->arguments, program->scenario, single->seed);
    g_autofree char *html =
        pages_make((struct page){.title = title, .timeline = timeline, .replay = replay, .report = report});
    return g_string_new(html);
}
