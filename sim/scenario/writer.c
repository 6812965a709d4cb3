#include <string.h>

#include "scenario/flags.h"
#include "scenario/scenario.h"
#include "scenario/words.h"

// Relative if the two share a folder, so that they can be moved together. Both are absolute.
static char *path_from(const char *folder, const char *path) {
    g_auto(GStrv) from = g_strsplit(folder + 1, "/", -1), to = g_strsplit(path + 1, "/", -1);
    size_t shared = 0;
    while (from[shared] && to[shared] && !strcmp(from[shared], to[shared])) shared++;
    if (!shared) return g_strdup(path);
    GString *relative = g_string_new("");
    for (size_t i = shared; from[i]; i++) g_string_append(relative, "../");
    g_autofree char *rest = g_strjoinv("/", to + shared);
    if (!relative->len && (!*rest || *rest == '-')) g_string_append(relative, "./");
    return g_string_free(g_string_append(relative, rest), false);
}

static void add_word(GString *text, const char *word) {
    g_autofree char *quoted = quote_word(word);
    g_string_append_printf(text, " %s", quoted);
}

static void add_path(GString *text, const char *word, size_t offset, const char *folder) {
    g_autofree char *path = path_from(folder, word + offset),
                    *whole = g_strdup_printf("%.*s%s", (int)offset, word, path);
    add_word(text, whole);
}

static void add_list(GString *text, const char *keyword, const GPtrArray *words) {
    if (!words->len) return;
    g_string_append(text, keyword);
    for (unsigned i = 0; i < words->len; i++) add_word(text, words->pdata[i]);
    g_string_append_c(text, '\n');
}

static void add_program(GString *text, const struct scenario *scenario, const char *folder) {
    g_string_append(text, "program");
    for (unsigned i = 0; i < scenario->files->len; i++) add_path(text, scenario->files->pdata[i], 0, folder);
    for (unsigned i = 0; i < scenario->flags->len; i++) {
        const char *flag = scenario->flags->pdata[i];
        if (path_offset_in_flag(flag))
            add_path(text, flag, path_offset_in_flag(flag), folder);
        else
            add_word(text, flag);
    }
    g_string_append_c(text, '\n');
}

static void add_expectations(GString *text, const struct scenario *scenario) {
    if (scenario->expected_status)
        g_string_append_printf(text, "expect exit %d\n", scenario->expected_status);
    if (!scenario->expected_output) return;
    g_auto(GStrv) lines = g_strsplit(scenario->expected_output->str, "\n", -1);
    g_string_append(text, "expect output\n");
    for (char **line = lines; *line && line[1]; line++)
        g_string_append_printf(text, "%s%s\n", **line ? "  " : "", *line);
}

void scenario_write(GString *text, const struct scenario *scenario, const char *folder, bool with_directory) {
    add_program(text, scenario, folder);
    add_list(text, "args", scenario->arguments);
    add_list(text, "env", scenario->environment);
    if (with_directory) {
        add_path(g_string_append(text, "directory"), scenario->directory, 0, folder);
        g_string_append_c(text, '\n');
    }
    for (enum option option = OPTION_MEMORY; option < OPTION_COUNT; option++) {
        g_autofree char *value = option_get(&scenario->options, option),
                        *usual = option_get(&default_options, option);
        if (strcmp(value, usual) != 0) g_string_append_printf(text, "%s %s\n", option_names[option], value);
    }
    for (unsigned i = 0; i < scenario->breaks_ns->len; i++) {
        g_autofree char *time = format_duration(g_array_index(scenario->breaks_ns, uint64_t, i));
        g_string_append_printf(text, "at %s break\n", time);
    }
    add_expectations(text, scenario);
}
