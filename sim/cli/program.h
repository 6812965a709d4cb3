// A scenario whose program is built and ready to be run.
#pragma once

#include "cli/arguments.h"
#include "core/channel.h"
#include "report/symbols.h"
#include "scenario/scenario.h"

struct program {
    const struct arguments *arguments;
    const struct scenario *scenario;
    char *path;
    int descriptor; // workers run this, so a rebuild by another command cannot change it under us
    struct symbols *symbols;
    struct profile *profile;
    uint64_t calibration; // schedules run for the profile
};

// Dies unless the scenario's program builds, or is an executable from `unweave cc`.
struct program *program_open(const struct arguments *arguments, const struct scenario *scenario);
void program_close(struct program *program);

// The first file's name, without its folder or ending. The caller frees it.
char *program_name(const struct program *program);

// Writes the settings, the profile and the pins into a new channel.
void program_fill(const struct program *program, struct channel *channel);
