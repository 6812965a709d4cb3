#include "cli/examine.h"

#include <string.h>

#include "cli/system.h"

// What a trial costs beyond its steps: a message each way, or a new process after a crash.
enum { TRIAL_STEPS = 2000, RESTART_STEPS = 100000 };

static bool fails_alike(const struct failure *failure, enum failure_kind kind, uint64_t key) {
    return failure->kind == kind && (kind == FAILURE_NONE || failure->key == key);
}

static struct focus focus_of(const struct outcome *outcome) {
    const struct failure *failure = &outcome->failure;
    struct focus focus = {outcome->steps, failure->kind == FAILURE_NONE ? 0 : failure->place.address,
                          NO_THREAD, 0};
    if (failure->kind == FAILURE_DATA_RACE) {
        focus.earlier_thread = failure->parties[1].thread;
        focus.earlier_pc = failure->parties[1].stack.pcs[0];
    }
    return focus;
}

static void blame_nondeterminism(struct outcome *outcome, const struct suspect *first) {
    struct failure *failure = &outcome->failure;
    if (failure->kind == FAILURE_NONE) failure->party_count = failure->parties_left_out = 0;
    g_snprintf(failure->message, sizeof failure->message,
               "this seed gave %s once and went another way when run again, so the program depends on "
               "something that is "
               "not simulated; --check-determinism names the step",
               first->kind == FAILURE_NONE ? "a pass" : failure_names[first->kind]);
    failure->kind = FAILURE_NONDETERMINISM;
    failure->key = FAILURE_NONDETERMINISM;
    outcome->digest = first->digest;
}

static struct examined examine(struct worker *worker, struct request request, const struct suspect *suspect) {
    struct outcome *outcome = &worker->channel->outcome;
    request.kind = REQUEST_RECORD;
    worker_call(worker, request);
    struct suspect first = {
        .digest = outcome->digest, .key = outcome->failure.key, .kind = outcome->failure.kind};
    if (suspect &&
        (suspect->digest != first.digest || !fails_alike(&outcome->failure, suspect->kind, suspect->key)))
        first = *suspect;
    request.kind = REQUEST_TRACE;
    request.focus = focus_of(outcome);
    worker_stop(worker);
    worker_call(worker, request);
    worker_stop(worker);
    bool alike = fails_alike(&outcome->failure, first.kind, first.key),
         same = alike && outcome->digest == first.digest;
    if (!same && (!alike || first.kind == FAILURE_NONE) && outcome->failure.kind != FAILURE_NONDETERMINISM)
        blame_nondeterminism(outcome, &first);
    struct evidence *evidence = evidence_new(worker->program->symbols, worker->channel);
    evidence->tells_every_step = worker->program->arguments->every_step;
    return (struct examined){worker, evidence, !same && outcome->failure.kind != FAILURE_NONDETERMINISM};
}

struct examined examine_seed(const struct program *program, uint64_t seed, const struct suspect *suspect) {
    return examine(worker_new(program), (struct request){.seed = seed}, suspect);
}

struct examined examine_dictated(const struct program *program, uint64_t seed,
                                 const struct dictation *dictation) {
    struct worker *worker = worker_new(program);
    worker->channel->dictation = *dictation;
    return examine(worker, (struct request){.dictated = true, .seed = seed}, NULL);
}

void examined_free(struct examined *examined) {
    evidence_free(examined->evidence);
    worker_free(examined->worker);
}

struct trials {
    struct worker *worker;
    struct request request;
    const struct failure *goal;
    uint64_t steps_left, count;
    double deadline;
};

static enum trial try(void *context, const struct script *candidate, const struct recording **result) {
    struct trials *trials = context;
    bool is_late = is_interrupted() || (trials->deadline && seconds_now() > trials->deadline);
    if (trials->count++ && (!trials->steps_left || is_late)) return TRIAL_OUT_OF_BUDGET;
    script_copy(&trials->worker->channel->script, candidate);
    const struct outcome *outcome = worker_call(trials->worker, trials->request);
    bool fatal = outcome->failure.kind != FAILURE_NONE && outcome->failure.fatal;
    uint64_t cost = outcome->steps + TRIAL_STEPS + (fatal ? RESTART_STEPS : 0);
    // Whether it ran into the step limit or the hang time, it took as long as the limit does.
    if (outcome->failure.kind == FAILURE_LIVELOCK)
        cost = (fatal ? 4 : 1) * trials->worker->channel->settings.max_steps;
    trials->steps_left -= MIN(cost, trials->steps_left);
    *result = &trials->worker->channel->recording;
    // Any program with a spin in it reaches the step limit if an edit starves the other threads.
    bool may_be_starved =
        (*result)->is_endless && (*result)->script_spent > trials->worker->channel->settings.max_steps / 4;
    if (may_be_starved && trials->count > 1) return TRIAL_DIFFERS;
    return fails_alike(&outcome->failure, trials->goal->kind, trials->goal->key) ? TRIAL_FAILS_ALIKE
                                                                                 : TRIAL_DIFFERS;
}

bool examine_shrunk(const struct examined *original, uint64_t seed, struct shrink_budget budget,
                    struct examined *small, struct shrunk *size) {
    const struct program *program = original->worker->program;
    const struct failure *goal = &examined_outcome(original)->failure;
    if (goal->kind == FAILURE_NONDETERMINISM || !goal->party_count) return false;
    struct trials trials = {worker_new(program),
                            {.kind = REQUEST_RECORD, .scripted = true, .seed = seed},
                            goal,
                            budget.steps,
                            0,
                            budget.seconds ? seconds_now() + budget.seconds : 0};
    trials.worker->channel->settings.check_determinism = false;
    g_autofree struct script *best = g_malloc(sizeof *best);
    script_copy(best, &original->worker->channel->recording.script);
    if (!shrink(best, try, &trials, size)) return worker_free(trials.worker), false;
    script_copy(&trials.worker->channel->script, best);
    struct examined result = examine(trials.worker, trials.request, NULL);
    if (!fails_alike(&examined_outcome(&result)->failure, goal->kind, goal->key))
        return examined_free(&result), false;
    *small = result;
    return true;
}
