// A process that runs the program's schedules, and the channel to it.
#pragma once

#include <sys/types.h>

#include "cli/program.h"

struct worker {
    const struct program *program;
    struct channel *channel; // outlasts the process, which is started again whenever it is needed
    int memory, socket, errors;
    pid_t pid; // 0 if there is no process
    bool is_busy;
    uint64_t last_sign_of_life;
    unsigned silent_ticks;
};

enum { WORKER_TICK_MS = 100 };

struct worker *worker_new(const struct program *program);
void worker_free(struct worker *worker);

void worker_send(struct worker *worker, struct request request);

// Call when the socket is readable. The answer is in the channel: if the process died, a crash.
void worker_receive(struct worker *worker);

// Call for each tick without an answer. Returns true, with the failure in the channel, if the
// process has long used no processor time and so has been ended.
bool worker_is_stuck(struct worker *worker);

// Ends the process, if there is one.
void worker_stop(struct worker *worker);

// Sends and waits. Returns the outcome in the channel.
const struct outcome *worker_call(struct worker *worker, struct request request);

// For a worker that something else starts: the variables that it needs, added to ours.
char **worker_environment(void);

// Runs the calibration schedules on `worker`, and keeps the profile in the program.
void worker_calibrate(struct worker *worker, struct program *program);
