// The fuzzer's bytes are a plan for schedules_program.c, and then the simulator's decisions. The simulator
// needs addresses that ASan keeps for itself, so it runs in a worker, as it does under the command.
//
//   UNWEAVE_FUZZ_SAVE=FILE.scn       shrinks a failing schedule, and saves it there
//   UNWEAVE_FUZZ_SCENARIO=FILE.scn   takes the place of schedules.scn, as for a build with a planted bug
#include <stdlib.h>
#include <string.h>

#include "cli/findings.h"
#include "cli/system.h"
#include "cli/targets.h"
#include "core/random.h"
#include "schedules_feedback.h"
#include "schedules_plan.h"

enum { SEED = 1, REPORTED_STEPS = 28, SHRINK_STEPS = 50000000 };

static struct arguments arguments = {.invoked_as = "unweave", .command = COMMAND_SHRINK};
static struct scenario *scenario;
static struct worker *worker;

static void stop_worker(void) {
    worker_stop(worker);
}

int LLVMFuzzerInitialize(int *count, char ***words) {
    (void)count, (void)words;
    say_to_standard_error();
    g_autofree char *cache = home_path("fuzz/cache");
    g_setenv("UNWEAVE_CACHE", cache, false);
    const char *chosen = g_getenv("UNWEAVE_FUZZ_SCENARIO");
    arguments.targets = g_ptr_array_new();
    arguments.flags = g_ptr_array_new();
    arguments.options[OPTION_SEED] = "1";
    g_ptr_array_add(arguments.targets,
                    chosen && *chosen ? g_strdup(chosen) : home_path("../fuzz/schedules.scn"));
    scenario = targets_load_one(&arguments);
    worker = worker_new(program_open(&arguments, scenario));
    atexit(stop_worker);
    return 0;
}

// As one of the scenario's files, the plan is saved along with the schedule. Arguments would not do: a worker
// lays those out only once.
static void set_plan(const uint8_t plan[PLAN_SIZE]) {
    enum { FROZEN_FROM = 0xc0 };
    GString *body = g_string_new(loop_words[plan[0] >= FROZEN_FROM]);
    for (int i = 0; i < THREADS * ACTIONS_EACH; i++) {
        g_string_append_c(body, i % ACTIONS_EACH ? ' ' : '\n');
        g_string_append(body, action_words[plan[1 + i] % ACTION_COUNT]);
    }
    struct text file = {TEXT_FILE, g_strdup(PLAN_FILE), g_string_free(g_string_append_c(body, '\n'), false)};
    g_array_set_size(scenario->given_files, 0);
    g_array_append_val(scenario->given_files, file);
    struct settings *settings = &worker->channel->settings;
    settings->arguments.count = settings->environment.count = 0; // it adds to these
    program_fill(worker->program, worker->channel);
}

static void save(const struct examined *examined, GString *report, const char *path) {
    struct finding finding = finding_of(examined, SEED);
    g_autoptr(GError) error = NULL;
    if (!finding_shrink(&finding, report, examined, (struct shrink_budget){SHRINK_STEPS, 0}, path, false,
                        &error))
        g_string_append(report, "Nothing is saved: this failure's decisions do not reproduce it.\n");
    else if (error)
        g_string_append_printf(report, "\nNothing is saved: %s\n", error->message);
    else
        g_string_append_printf(report, "\nSaved %s\n", path);
}

static _Noreturn void crash(void) {
    worker_stop(worker);
    struct examined examined = examine_dictated(worker->program, SEED, &worker->channel->dictation);
    const char *path = g_getenv("UNWEAVE_FUZZ_SAVE");
    GString *report = g_string_new("");
    if (examined_outcome(&examined)->failure.kind == FAILURE_NONE)
        g_string_printf(report, "This input passes in a new worker, but failed after others: %s\n",
                        worker->channel->outcome.failure.message);
    else if (path && *path)
        save(&examined, report, path);
    else
        finding_explain(report, &examined, "The schedule", REPORTED_STEPS);
    say("%s\n", report->str);
    abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    uint8_t plan[PLAN_SIZE] = {0};
    size_t plan_size = MIN(size, PLAN_SIZE);
    memcpy(plan, bytes, plan_size);
    set_plan(plan);
    struct dictation *dictation = &worker->channel->dictation;
    dictation->size = MIN(size - plan_size, MAX_DICTATION_SIZE);
    memcpy(dictation->bytes, bytes + plan_size, dictation->size);
    struct request request = {
        .kind = REQUEST_TRACE, .dictated = true, .seed = SEED, .focus.earlier_thread = NO_THREAD};
    if (worker_call(worker, request)->failure.kind != FAILURE_NONE) crash();
    feedback_count(&worker->channel->trace);
    return 0;
}

size_t LLVMFuzzerMutate(uint8_t *bytes, size_t size, size_t most);

// The plan keeps its size, so that an edit to one part does not shift the other. Left to itself, libFuzzer
// would also spend minutes on inputs too short to hold a decision.
size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t most, unsigned seed) {
    if (most <= PLAN_SIZE) return LLVMFuzzerMutate(bytes, size, most);
    size = MIN(size, most);
    while (size <= PLAN_SIZE) bytes[size++] = 0;
    uint64_t bits = scramble(seed);
    if (bits % 3) return PLAN_SIZE + LLVMFuzzerMutate(bytes + PLAN_SIZE, size - PLAN_SIZE, most - PLAN_SIZE);
    bytes[(bits >> 8) % PLAN_SIZE] = bits >> 56;
    return size;
}
