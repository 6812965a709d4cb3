// `unweave run --export DIR`, which hands scripts/campaign the builds that a run would search. It is not a
// promise. The lists are of words that each end with a NUL.
//
//   DIR/options      the options that bear on a search, then any `--` and the program's arguments
//   DIR/N/facts      the Nth target's path, its program's name and its directory, then the words that name it
//   DIR/N/program    its executable
//   DIR/N/scenario   its scenario's lines, but for those that name files
#include <string.h>

#include "cli/commands.h"
#include "cli/saving.h"
#include "cli/system.h"
#include "cli/targets.h"

static void save(const char *folder, const char *name, const char *bytes, size_t size) {
    g_autofree char *path = g_build_filename(folder, name, NULL);
    g_autoptr(GError) error = NULL;
    if (!write_file(path, bytes, size, &error)) die("%s", error->message);
}

static void add_word(GString *list, const char *word) {
    g_string_append_len(list, word, (gssize)strlen(word) + 1);
}

static void add_words(GString *list, const GPtrArray *words) {
    for (unsigned i = 0; i < words->len; i++) add_word(list, words->pdata[i]);
}

static void export_options(const struct arguments *arguments) {
    g_autoptr(GString) list = g_string_new("");
    for (enum option option = 0; option < OPTION_COUNT; option++)
        if (arguments->options[option])
            g_string_append_printf(list, "--%s=%s%c", option_names[option], arguments->options[option], '\0');
    if (arguments->time_ns)
        g_string_append_printf(list, "--time=%juns%c", (uintmax_t)arguments->time_ns, '\0');
    if (arguments->check_determinism) add_word(list, "--check-determinism");
    if (arguments->every_step) add_word(list, "--every-step");
    if (arguments->program_arguments) {
        add_word(list, "--");
        add_words(list, arguments->program_arguments);
    }
    save(arguments->export, "options", list->str, list->len);
}

static void export_target(const struct program *program, const char *folder) {
    const struct scenario *scenario = program->scenario;
    g_autoptr(GString) facts = g_string_new("");
    g_autofree char *name = program_name(program);
    g_autoptr(GPtrArray) words = targets_words(program->arguments, scenario);
    add_word(facts, scenario->path);
    add_word(facts, name);
    add_word(facts, scenario->directory);
    add_words(facts, words);
    save(folder, "facts", facts->str, facts->len);
    size_t size = 0;
    const char *executable = elf_rawfile(program->symbols->elf, &size);
    save(folder, "program", executable, size);
    save(folder, "scenario", scenario->portable_text->str, scenario->portable_text->len);
}

void command_export(const struct arguments *arguments) {
    g_autoptr(GPtrArray) scenarios = targets_load(arguments);
    for (unsigned i = 0; i < scenarios->len; i++) {
        struct program *program = program_open(arguments, scenarios->pdata[i]);
        g_autofree char *folder = g_strdup_printf("%s/%u", arguments->export, i);
        export_target(program, folder);
        program_close(program);
    }
    export_options(arguments);
}
