// `unweave run`.
#include <inttypes.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/expectations.h"
#include "cli/saving.h"
#include "cli/system.h"
#include "cli/targets.h"
#include "report/text.h"

enum { STORY_LINES = 28, SHRINK_STEPS = 30000000, LONGEST_STEM = 120 };

// Targets in different folders may share a name, and must not share a report.
static char *report_stem(const struct arguments *arguments, const char *path, const struct finding *finding) {
    static GHashTable *used;
    if (!used) used = g_hash_table_new(g_str_hash, g_str_equal);
    g_autofree char *name = g_path_get_basename(path);
    if (strrchr(name, '.') > name) *strrchr(name, '.') = '\0';
    for (unsigned copy = 1;; copy++) {
        g_autofree char *suffix = copy > 1 ? g_strdup_printf("-%u", copy) : g_strdup("");
        g_autofree char *file = g_strdup_printf("%.*s-%s-%" PRIu64 "%s", LONGEST_STEM, name,
                                                failure_names[finding->kind], finding->seed, suffix);
        if (g_hash_table_contains(used, file)) continue;
        g_hash_table_add(used, g_strdup(file));
        return g_build_filename(arguments->out, file, NULL);
    }
}

// A report that cannot be saved is still printed, and the failure is still the news.
static void report(struct finding *finding, const struct examined *examined, const char *path) {
    const struct failure *failure = &examined_outcome(examined)->failure;
    g_autofree char *stem = report_stem(examined->worker->program->arguments, path, finding),
                    *scenario_path = g_strconcat(stem, ".scn", NULL);
    g_autoptr(GError) error = NULL;
    GString *text = g_string_new("");
    bool is_hang =
        failure->kind == FAILURE_LIVELOCK && failure->fatal; // each try would take the whole hang time
    if (is_hang || !finding_shrink(finding, text, examined, (struct shrink_budget){SHRINK_STEPS, 0},
                                   scenario_path, true, &error)) {
        finding_explain(text, examined, "The steps that led there", STORY_LINES);
        finding_make_page(finding, examined, NULL, text->str);
    }
    g_autofree char *page = g_steal_pointer(&finding->page), *page_path = g_strconcat(stem, ".html", NULL);
    if (!error && write_file(page_path, page, strlen(page), &error))
        finding->page_path = g_steal_pointer(&page_path);
    g_string_append_printf(text, "\n  Replay: %s\n", finding->replay);
    if (finding->scenario_path) g_string_append_printf(text, "  Saved:  %s\n", finding->scenario_path);
    if (finding->page_path) g_string_append_printf(text, "  Page:   %s\n", finding->page_path);
    finding->text = text_printable(text->str, -1, true);
    say("%s\n", finding->text);
    char *report_path = g_strconcat(stem, ".txt", NULL);
    if (!error && write_file(report_path, finding->text, strlen(finding->text), &error))
        finding->report_path = report_path;
    if (error) say_error("unweave: the report is not saved: %s\n", error->message);
    g_string_free(text, true);
}

// Code that was inlined or unrolled has one line at many addresses, so the last word is the source's.
static char *identity_of(const struct examined *examined, const struct finding *finding) {
    const struct failure *failure = &examined_outcome(examined)->failure;
    const char *one = text_location(evidence_location(examined->evidence), true), *other = "";
    if (failure->kind == FAILURE_DATA_RACE) {
        one = text_location(symbols_user_frame(examined->evidence->symbols, failure->parties[0].stack.pcs, 1),
                            true);
        other = text_location(
            symbols_user_frame(examined->evidence->symbols, failure->parties[1].stack.pcs, 1), true);
    }
    bool in_order = strcmp(one, other) < 0,
         by_message = failure->kind == FAILURE_EXIT || failure->kind == FAILURE_ASSERTION;
    return g_strdup_printf("%d %s %s %s", failure->kind, in_order ? one : other, in_order ? other : one,
                           by_message ? finding->message : "");
}

// Returns the expected failure, if it was among them.
static const struct suspect *report_suspects(struct target_result *target, const struct program *program,
                                             const GArray *suspects) {
    g_autoptr(GHashTable) seen =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL); // 1 + the finding's index
    const struct suspect *expected = NULL;
    for (const struct suspect *suspect = (void *)suspects->data;
         suspect < (struct suspect *)suspects->data + suspects->len; suspect++) {
        struct examined examined = examine_seed(program, suspect->seed, suspect);
        struct finding finding = finding_of(&examined, suspect->seed);
        g_autofree char *identity = identity_of(&examined, &finding);
        unsigned known = GPOINTER_TO_UINT(g_hash_table_lookup(seen, identity));
        finding.count = suspect->count;
        if (finding.kind == FAILURE_UNSUPPORTED) {
            finding_refuse(target, &examined, suspect->seed);
        } else if (finding.kind == program->scenario->expected_failure) {
            if (!expected) expected = suspect;
        } else if (known) {
            g_array_index(target->findings, struct finding, known - 1).count += suspect->count;
        } else {
            finding.identity = g_compute_checksum_for_string(G_CHECKSUM_SHA1, identity, -1);
            report(&finding, &examined, target->path);
            g_array_append_val(target->findings, finding);
            g_hash_table_insert(seen, g_steal_pointer(&identity), GUINT_TO_POINTER(target->findings->len));
        }
        examined_free(&examined);
    }
    return expected;
}

static void print_verdict(const struct target_result *target, const struct program *program,
                          const struct tally *tally, const struct suspect *expected) {
    const struct finding *first = target->findings->len ? (struct finding *)target->findings->data : NULL;
    say("%s %s: ",
        target->error      ? "ERROR"
        : first            ? "FAIL"
        : is_interrupted() ? "INTERRUPTED"
                           : "PASS",
        target->path);
    if (target->findings->len > 1)
        say("%s in ", text_count(target->findings->len, "distinct failure"));
    else if (first && first->replay)
        say("%s at seed %" PRIu64 ", in ", failure_names[first->kind], first->seed);
    else if (expected && !first)
        say("found the expected %s at seed %" PRIu64 ", in ",
            failure_names[program->scenario->expected_failure], expected->seed);
    bool is_unfinished = program->scenario->options.strategy == STRATEGY_EXHAUSTIVE && !first && !expected;
    say("%s%s (%.2f s%s)\n", text_count(target->schedules, "schedule"),
        target->complete ? ", complete"
        : is_unfinished  ? ", not complete"
                         : "",
        target->seconds, tally->out_of_time ? ", out of time" : "");
}

static void run_target(struct results *results, struct program *program) {
    struct target_result *target = results_add_target(results, program->scenario->path);
    target->is_cut_short = true; // in case the command dies
    g_autofree struct tally *tally = g_new(struct tally, 1);
    double began = seconds_now();
    deal_seeds(tally, program);
    target->seconds = seconds_now() - began;
    target->schedules = tally->schedules;
    target->calibration = program->calibration;
    target->digest = tally->digest;
    const struct suspect *expected = report_suspects(target, program, tally->suspects);
    notes_add(target, program, &tally->misfit, tally->foreign_library);
    expectations_check(target, program, tally, expected);
    notes_print(target);
    print_verdict(target, program, tally, expected);
    target->is_cut_short = is_interrupted();
    g_array_unref(tally->suspects);
}

void command_run(const struct arguments *arguments, struct results *results) {
    g_autoptr(GPtrArray) scenarios = targets_load(arguments);
    catch_interrupts();
    // All are built first, so that a mistake in the last does not wait for the others' searches.
    for (unsigned i = 1; i < scenarios->len && !is_interrupted(); i++)
        program_close(program_open(arguments, scenarios->pdata[i]));
    unsigned passed = 0, failed = 0;
    for (unsigned i = 0; i < scenarios->len && !is_interrupted(); i++) {
        struct program *program = program_open(arguments, scenarios->pdata[i]);
        run_target(results, program);
        program_close(program);
        const struct target_result *target = results->targets->pdata[i];
        failed += target->findings->len || target->error;
        passed += !target->findings->len && !target->error && !is_interrupted();
    }
    results->interrupted = is_interrupted();
    if (scenarios->len > 1)
        say("%u passed, %u failed%s\n", passed, failed, results->interrupted ? ", the rest interrupted" : "");
}
