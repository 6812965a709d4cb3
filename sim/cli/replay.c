// `unweave replay` and `unweave shrink`.
#include <inttypes.h>

#include "cli/commands.h"
#include "cli/system.h"

enum { REPLAY_LINES = 5000 };

#define SHRINK_STEPS UINT64_C(2000000000)

void command_replay(const struct arguments *arguments, struct results *results) {
    struct single single;
    if (single_open(&single, arguments, results)) {
        g_autofree char *text = single_tell(&single, arguments->gdb ? 0 : REPLAY_LINES);
        notes_print(single.target);
        say("%s", text);
    }
    if (arguments->gdb) debug_in_gdb(&single);
}

void command_shrink(const struct arguments *arguments, struct results *results) {
    if (!g_str_has_suffix(arguments->output, ".scn"))
        die("-o %s: a scenario's name has to end in .scn", arguments->output);
    struct single single;
    if (!single_open(&single, arguments, results)) return;
    notes_print(single.target);
    if (!single.finding)
        die("%s: seed %" PRIu64 " passes, so there is nothing to shrink", single.target->path, single.seed);
    catch_interrupts(); // Ctrl-C saves the best so far
    g_autoptr(GString) text = g_string_new("");
    g_autoptr(GError) error = NULL;
    struct shrink_budget budget = {arguments->time_ns ? UINT64_MAX : SHRINK_STEPS,
                                   (double)arguments->time_ns / 1e9};
    if (!finding_shrink(single.finding, text, &single.examined, budget, arguments->output, false, &error))
        die("%s: seed %" PRIu64
            " cannot be shrunk: it is too long to record, or does not fail the same way twice",
            single.target->path, single.seed);
    say("%s", text->str);
    if (error) die("%s", error->message);
    say("\n  Saved:  %s\n", arguments->output);
}
