#include "cli/expectations.h"

#include <string.h>

#define __UNWEAVE__ 1
#include <unweave/testing.h>

#include "cli/system.h"
#include "report/text.h"
#include "scenario/paths.h"
#include "scenario/words.h"
#include "search/sweep.h"

static void add_unmet(struct target_result *target, const struct program *program, unsigned line,
                      const char *message) {
    const struct scenario *scenario = program->scenario;
    g_autofree char *name = g_path_get_basename(scenario->path);
    struct finding finding = {.kind = FAILURE_EXPECTATION,
                              .seed = scenario->options.first_seed,
                              .digest = target->digest,
                              .count = 1,
                              .message = message,
                              .location = g_strdup_printf("%s:%u", name, line),
                              .file = path_from(NULL, scenario->path),
                              .line = (int)line,
                              .text =
                                  g_strdup_printf("%s:%u: expectation: %s\n", scenario->path, line, message)};
    bool is_left_to_others = program->arguments->shard_count > 1; // what one shard does not see, another may
    g_array_append_val(is_left_to_others ? target->unmet : target->findings, finding);
    if (!is_left_to_others) say("%s\n", finding.text);
}

static void explain_gaps(struct target_result *target, const struct scenario *scenario, uint32_t gaps) {
    static const char *const reasons[] = {
        "the program uses clocks or timers, whose orders are not all tried",
        "the program uses entropy, and got the same in every schedule",
        "a loop that waits was cut short, because its rounds differ (it may count them)",
        "a schedule was too long to search to its end",
        "an atomic had more stores that could be read than are kept",
    };
    for (size_t bit = 0; bit < G_N_ELEMENTS(reasons); bit++)
        if (gaps >> bit & 1)
            g_ptr_array_add(target->notes, g_strconcat("the search is not complete: ", reasons[bit], NULL));
    if (gaps & GAP_BOUND)
        g_ptr_array_add(target->notes,
                        g_strdup_printf("the search is not complete: it left out schedules with more than %s",
                                        text_count((uint64_t)scenario->options.preemptions, "preemption")));
}

static void add_places(GString *text, const char *fault, const char *noun, uint64_t places, uint64_t most) {
    g_string_append_printf(text, "%s%s each of %s", text->len ? " with " : "", fault,
                           text_count(places, noun));
    if (most > places)
        g_string_append_printf(text, " (schedules had up to %s, and the later ones were only sampled)",
                               text_count(most, NULL));
}

static void explain_sweeps(struct target_result *target, const struct program *program,
                           const struct tally *tally) {
    const struct scenario *scenario = program->scenario;
    const struct profile *profile = program->profile;
    if (!profile || !sweep_is_on(&scenario->faults)) return;
    uint64_t needed = sweep_seeds(&scenario->faults, profile), shards = program->arguments->shard_count;
    g_autoptr(GString) what = g_string_new("");
    if (scenario->faults.sweeps_break)
        add_places(what, "a break at", "step", profile->break_places, tally->most_break_places);
    if (scenario->faults.sweeps_allocations)
        add_places(what, "a failure of", "allocation", profile->allocation_places,
                   tally->most_allocation_places);
    if (scenario->pins->len && !scenario->pins_are_saved)
        g_string_append(what, ", but for those that are pinned");
    g_ptr_array_add(
        target->notes,
        target->schedules < needed / shards
            ? g_strdup_printf("the sweep is not complete: it takes %s to try %s", text_count(needed, "seed"),
                              what->str)
            : g_strdup_printf("%s %s", shards > 1 ? "the shards together try" : "tried", what->str));
}

static void explain_unreached(struct target_result *target, const struct scenario *scenario,
                              const struct tally *tally) {
    for (unsigned i = 0; i < scenario->stimuli->len; i++)
        if (!tally->stimuli_reached[i])
            g_ptr_array_add(target->notes,
                            g_strdup_printf("%s:%u: every schedule ended before this event", scenario->path,
                                            g_array_index(scenario->stimuli, struct stimulus, i).line));
    for (unsigned i = 0; i < scenario->network.scripts->len; i++)
        if (!tally->scripts_played[i])
            g_ptr_array_add(
                target->notes,
                g_strdup_printf("peer %s stopped early in every schedule",
                                g_array_index(scenario->network.scripts, struct peer_script, i).name));
    if (scenario->faults.failing_allocation && !tally->allocation_reached)
        g_ptr_array_add(target->notes,
                        g_strdup_printf("no schedule made %s, so none failed",
                                        text_count(scenario->faults.failing_allocation, "allocation")));
}

// Returns each probe's name, with whether any of its sites was reached.
static GHashTable *list_probes(struct target_result *target, const struct program *program,
                               const struct tally *tally, bool notes) {
    uint64_t address = 0;
    size_t size = 0;
    const char *section = symbols_section(program->symbols, PROBE_SECTION, &address, &size);
    GHashTable *reached = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(GHashTable) listed = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    if (size > (size_t)MAX_PROBES * PROBE_SIZE)
        die("%s: a program can have at most %d probes and fault sites", target->path, MAX_PROBES);
    for (int pass = 0; section && pass < 1 + notes; pass++) {
        for (size_t offset = 0; offset + PROBE_SIZE <= size; offset += PROBE_SIZE) {
            struct uw_site_ site;
            memcpy(&site, section + offset, sizeof site);
            char *name = g_strndup(site.name, sizeof site.name);
            bool was_reached =
                tally->probes_reached[probe_number(address + offset)] || g_hash_table_lookup(reached, name);
            if (pass && !was_reached && !site.is_runtimes && g_hash_table_add(listed, g_strdup(name)))
                g_ptr_array_add(
                    target->unreached_probes,
                    g_strdup_printf("\"%s\" (%.*s:%u)", name, (int)sizeof site.file, site.file, site.line));
            g_hash_table_insert(reached, name, GINT_TO_POINTER(was_reached));
        }
    }
    return reached;
}

static char *describe_missing(GHashTable *reached, const char *name, uint64_t schedules) {
    if (g_hash_table_contains(reached, name))
        return g_strdup_printf("none of %s reached the probe \"%s\"", text_count(schedules, "schedule"),
                               name);
    g_autofree const char **names = (const char **)g_hash_table_get_keys_as_array(reached, NULL);
    bool close = false;
    const char *nearest = nearest_word(name, names, &close);
    return close ? g_strdup_printf("the program has no probe \"%s\"; did you mean \"%s\"?", name, nearest)
                 : g_strdup_printf("the program has no probe \"%s\"", name);
}

void expectations_check(struct target_result *target, const struct program *program,
                        const struct tally *tally, bool found_expected) {
    const struct scenario *scenario = program->scenario;
    bool is_cut_short =
        target->error || is_interrupted() || (tally->suspects->len && !program->arguments->keep_going);
    if (tally->exploration.finished && !is_cut_short) {
        target->complete = !tally->exploration.gaps;
        explain_gaps(target, scenario, tally->exploration.gaps);
    }
    g_autoptr(GHashTable) reached = list_probes(target, program, tally, !is_cut_short);
    if (is_cut_short) return;
    explain_sweeps(target, program, tally);
    explain_unreached(target, scenario, tally);
    if (scenario->failure_line && !found_expected)
        add_unmet(target, program, scenario->failure_line,
                  g_strdup_printf("none of %s failed with %s", text_count(target->schedules, "schedule"),
                                  failure_names[scenario->expected_failure]));
    if (scenario->complete_line && !target->complete)
        add_unmet(target, program, scenario->complete_line, "the search is not complete");
    for (unsigned i = 0; i < scenario->expected_probes->len; i++) {
        const struct expected_probe *probe =
            &g_array_index(scenario->expected_probes, struct expected_probe, i);
        if (!g_hash_table_lookup(reached, probe->name))
            add_unmet(target, program, probe->line,
                      describe_missing(reached, probe->name, target->schedules));
    }
    if (target->unmet->len)
        g_ptr_array_add(target->notes, "a shard cannot check `expect failure` or `expect probe`, since "
                                       "it has only some of the seeds");
}
