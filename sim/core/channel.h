// The memory that the command shares with one worker. The command fills in a request and sends a
// byte; the worker answers in place and sends one back. What the worker has finished is always in
// here, so its death loses only the schedule that killed it.
#pragma once

#include <stdatomic.h>
#include <unweave/version.h>

#include "core/record.h"
#include "core/texts.h"
#include "platform/expected_trace.h"
#include "platform/world.h"
#include "search/dictation.h"
#include "search/pins.h"
#include "search/profile.h"
#include "search/script.h"

// A worker finds the memory and its socket on these descriptors when the variable is set.
#define CHANNEL_VARIABLE "UNWEAVE_WORKER"
// A program that another version linked asks the loader for another file.
#define SIMULATOR_LIBRARY_STEM "libunweave-sim.so."
#define SIMULATOR_LIBRARY SIMULATOR_LIBRARY_STEM UW_VERSION
enum { CHANNEL_MEMORY_FD = 3, CHANNEL_SOCKET_FD = 4 };

enum { MAX_WORDS_SIZE = 1 << 17, DEFAULT_MAX_STEPS = 20000000, DEFAULT_HANG_MS = 2000 };

// Strings one after another, each with its NUL.
struct words {
    uint32_t count;
    char text[MAX_WORDS_SIZE];
};

// How each schedule has to end.
struct expected {
    uint32_t status_count;
    uint8_t statuses[256]; // any of these
    struct texts texts;
    struct expected_trace trace;
};

// With the program, the profile, the pins and the seed, all that a schedule depends on.
struct settings {
    uint32_t strategy;
    bool weak_memory;
    bool races_allowed;
    bool leaks_fail;
    bool exact_time;
    bool check_determinism;
    bool unreduced;
    bool output_order_matters;
    int32_t preemption_bound; // negative: none
    uint64_t max_steps;
    uint64_t hang_ms;
    struct world world;
    struct words arguments; // the program's name first
    struct words environment;
    struct texts files; // that the program finds
    struct expected expected;
};

enum request_kind {
    REQUEST_CALIBRATE, // run one calibration schedule, adding to the profile
    REQUEST_SEARCH,    // run `count` seeds, stopping after one that fails
    REQUEST_RECORD,    // run one seed and record its decisions
    REQUEST_TRACE,     // run one seed and record its steps
    REQUEST_DEBUG,     // run one seed under a debugger, which has no socket to wait on
};

// What a first, unrecorded run of the seed showed, so that the trace keeps what explains it.
struct focus {
    uint64_t steps;
    uint64_t address;
    uint32_t earlier_thread, earlier_pc; // the first access of a race
};

struct request {
    uint32_t kind;
    bool scripted; // follow `script` in place of the seed's strategy
    bool dictated; // the same for `dictation`
    uint64_t seed, stride, count;
    uint64_t break_place, allocation_place; // in a calibration schedule, where its faults go; 0 is nowhere
    struct focus focus;
};

struct progress {
    _Atomic uint64_t passed;     // seeds of this request that passed
    _Atomic uint64_t digest_sum; // over those
    _Atomic uint64_t heartbeat;  // moves while the worker uses processor time
    atomic_bool stop;            // set by the command: answer after this schedule
};

enum { MAX_PROBES = 4096, PROBE_SIZE = 256, NOTE_SIZE = 256 };

#define PROBE_SECTION "unweave_sites"

// A program's probes are an array in one section, so their addresses number them.
static inline uint32_t probe_number(uint64_t address) {
    return address / PROBE_SIZE % MAX_PROBES;
}

// Why an exhaustive search that ran to its end is not a proof.
enum gap { GAP_TIME = 1, GAP_ENTROPY = 2, GAP_LOOP = 4, GAP_LENGTH = 8, GAP_HISTORY = 16, GAP_BOUND = 32 };

struct exploration {
    bool finished;
    uint32_t gaps;
};

struct channel {
    uint64_t size; // of this struct, so that mismatched builds refuse each other
    bool started;  // the worker has taken control of the program
    struct request request;
    struct progress progress;
    struct exploration exploration;
    struct misfit misfit;
    char foreign_library[NOTE_SIZE]; // a shared library that the simulator cannot see into
    bool opened_files;
    bool probes_reached[MAX_PROBES];
    bool scripts_played[MAX_SCRIPTS]; // by some peer, to the end
    bool stimuli_reached[MAX_STIMULI], allocation_reached;
    uint64_t most_break_places, most_allocation_places;
    struct outcome outcome;
    uint64_t stimulus_times_ns[MAX_STIMULI]; // as the last schedule had them
    struct settings settings;
    struct profile profile;
    struct pins pins;
    struct script script;
    struct dictation dictation;
    struct recording recording;
    struct captured output, errors;
    struct trace trace;
};
