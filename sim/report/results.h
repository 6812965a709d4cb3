// What a command found, for its JSON and JUnit reports.
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#include "core/kinds.h"

// A distinct failure. Results last as long as the process.
struct finding {
    enum failure_kind kind;
    uint64_t seed, digest;
    uint64_t count; // of seeds that failed this way
    const char *message, *location;
    const char *identity; // the same for failures that are not distinct, or NULL
    const char *file;     // absolute, or NULL
    int line;
    const char *replay;                                  // the command, or NULL
    const char *text;                                    // the whole report
    const char *report_path, *scenario_path, *page_path; // or NULL
    char *page;                                          // its HTML, until that is saved
    bool is_shrunk;
    uint64_t preemptions, faults; // of the shrunk schedule
};

struct target_result {
    const char *path;
    uint64_t schedules, calibration, digest;
    bool complete, is_cut_short;
    double seconds;
    const char *error; // why it could not be run to the end, or NULL
    GArray *findings;
    GArray *unmet; // findings too: expectations that this shard leaves to the others
    GPtrArray *notes, *unreached_probes;
};

struct results {
    GPtrArray *targets;
    bool interrupted;
    const char *error; // why the command stopped short of a verdict, or NULL
};

struct target_result *results_add_target(struct results *results, const char *path);

char *results_json(const struct results *results);
char *results_junit(const struct results *results);
