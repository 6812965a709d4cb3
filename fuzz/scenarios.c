// The fuzzer's bytes are a scenario file. The parser has to accept it or say where it is wrong, and what it
// accepts has to be written as a text that parses, and is written the same again.
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/system.h"
#include "scenario/scenario.h"

// No file at `path` is opened. Its folder is where a `program` line finds files that exist.
static char *folder, *path;

static _Noreturn void crash(const char *what, const char *first, const char *second) {
    fprintf(stderr, "%s\n----\n%s\n----\n%s\n", what, first, second);
    abort();
}

// Before 2.76, GLib keeps small objects in pools that hide them from ASan, and reads this setting as it
// loads.
int LLVMFuzzerInitialize(int *count, char ***words) {
    (void)count;
    folder = home_path("../fuzz");
    path = home_path("../fuzz/input.scn");
    if (!g_strcmp0(g_getenv("G_SLICE"), "always-malloc")) return 0;
    g_setenv("G_SLICE", "always-malloc", true);
    execv(g_file_read_link("/proc/self/exe", NULL), *words);
    crash("The target cannot start itself again.", g_strerror(errno), "");
}

static GString *written(const struct scenario *scenario) {
    uint64_t times_ns[MAX_STIMULI];
    for (unsigned i = 0; i < scenario->stimuli->len; i++)
        times_ns[i] = g_array_index(scenario->stimuli, struct stimulus, i).to_ns;
    GString *text = g_string_new("");
    scenario_write(text, scenario, folder, true, times_ns);
    return text;
}

// NULL, with `error` set, if the parser refuses it.
static GString *rewritten(const char *bytes, size_t size, GError **error) {
    struct scenario *scenario = scenario_parse(path, bytes, size, error);
    if (!scenario) {
        if (!*error || !g_str_has_prefix((*error)->message, path))
            crash("A refusal does not name the file.", *error ? (*error)->message : "", "");
        return NULL;
    }
    if (*error) crash("A scenario is accepted with an error.", (*error)->message, "");
    GString *text = written(scenario);
    scenario_free(scenario);
    return text;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    g_autoptr(GError) error = NULL;
    g_autoptr(GString) first = rewritten((const char *)bytes, size, &error);
    if (!first) return 0;
    g_autoptr(GString) second = rewritten(first->str, first->len, &error);
    if (!second) crash("What was written does not parse.", first->str, error->message);
    if (!g_string_equal(first, second))
        crash("It is written differently the second time.", first->str, second->str);
    return 0;
}
