#include "cli/verdict.h"

#include <stdlib.h>
#include <string.h>

#include "cli/saving.h"
#include "cli/system.h"

static struct results results;
static const char *json_path, *junit_path; // NULL once it has been tried

static bool write_once(const char **path, char *(*format)(const struct results *results)) {
    if (!*path) return true;
    g_autoptr(GError) error = NULL;
    g_autofree char *text = format(&results);
    bool written = write_file(g_steal_pointer(path), text, strlen(text), &error);
    if (!written) say_error("unweave: %s\n", error->message);
    return written;
}

static bool write_reports(void) {
    bool wrote_json = write_once(&json_path, results_json);
    return write_once(&junit_path, results_junit) && wrote_json;
}

static void write_early_end(void) {
    results.interrupted = is_interrupted();
    results.error = cause_of_death() ? cause_of_death() : "interrupted";
    write_reports();
}

struct results *verdict_begin(const struct arguments *arguments) {
    json_path = arguments->json;
    junit_path = arguments->junit;
    atexit(write_early_end);
    return &results;
}

int verdict_give(void) {
    bool failed = false, refused = false;
    for (unsigned i = 0; results.targets && i < results.targets->len; i++) {
        const struct target_result *target = results.targets->pdata[i];
        failed |= target->findings->len > 0;
        refused |= target->error != NULL;
    }
    refused |= !write_reports();
    if (ferror(stdout) && !refused) die("cannot write to standard output");
    return refused               ? STATUS_BAD_INPUT
           : failed              ? STATUS_FAILED
           : results.interrupted ? STATUS_INTERRUPTED
                                 : STATUS_PASSED;
}
