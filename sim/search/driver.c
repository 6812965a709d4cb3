#include "search/driver.h"

#include "core/schedule.h"
#include "guest/output.h"
#include "search/calibrate.h"
#include "search/exhaustive.h"
#include "search/sweep.h"
#include "search/twice.h"

static bool brings_decisions(const struct request *request) {
    return request->scripted || request->dictated;
}

static bool explores(const struct request *request) {
    return sim.channel->settings.strategy == STRATEGY_EXHAUSTIVE && !brings_decisions(request);
}

static bool run_once(uint64_t seed, const struct strategy *strategy) {
    return sim.channel->settings.check_determinism ? schedule_run_twice(seed, strategy)
                                                   : schedule_run(seed, strategy);
}

// Long work hurries the clock, in case it is waiting for time to pass. That can set off a timeout or
// a watchdog which no real run would. A race or a deadlock is real whatever the clock did, unless that
// made an exit give up on its threads.
static bool may_be_the_clocks_fault(void) {
    const struct failure *failure = &sim.channel->outcome.failure;
    bool gave_up = sim.grace_ends_ns && sim.now_ns >= sim.grace_ends_ns;
    return sim.hurried && !failure->fatal && !output_is_echoed() &&
           (gave_up || failure->kind == FAILURE_ASSERTION || failure->kind == FAILURE_CRASH ||
            failure->kind == FAILURE_EXIT || failure->kind == FAILURE_EXPECTATION);
}

// If at the true pace the program passes well before the time of that failure, it was not waiting for
// time, and that run is the seed's.
static bool passes_unhurried(uint64_t seed, const struct strategy *strategy) {
    uint64_t limit_ns = sim.patient_until_ns = sim.now_ns / 2 + 1;
    bool passed = schedule_run(seed, strategy) && sim.now_ns < limit_ns;
    sim.patient_until_ns = 0;
    return passed;
}

static bool run(const struct request *request, uint64_t seed, bool records) {
    const struct pins *pins = &sim.channel->pins;
    bool pinned = pins->count && !brings_decisions(request) && !(pins->saved && explores(request));
    const struct strategy *strategy = request->scripted   ? &script_strategy
                                      : request->dictated ? &dictated_strategy
                                      : explores(request) ? &exhaustive_strategy
                                                          : &seeded_strategy;
    if (pinned) strategy = pinned_over(strategy);
    if (records) strategy = recorded_over(strategy);
    if (explores(request)) seed = 1; // every schedule gets the same entropy
    bool passed = explores(request) ? schedule_run(seed, strategy) : run_once(seed, strategy);
    if (!passed && !explores(request) && !brings_decisions(request) && may_be_the_clocks_fault())
        passed = passes_unhurried(seed, strategy) || run_once(seed, strategy);
    if (records) recorded_finish();
    if (pinned) pinned_finish();
    return passed;
}

static void search(const struct request *request) {
    struct progress *progress = &sim.channel->progress;
    uint64_t digest_sum = 0;
    for (uint64_t done = 0; done < request->count;) {
        bool passed = run(request, request->seed + done * request->stride, false);
        if (explores(request)) exhaustive_advance();
        if (!passed) return;
        sweep_finish();
        digest_sum += sim.channel->outcome.digest;
        atomic_store_explicit(&progress->digest_sum, digest_sum, memory_order_relaxed);
        atomic_store_explicit(&progress->passed, ++done, memory_order_relaxed);
        if (sim.channel->exploration.finished || atomic_load_explicit(&progress->stop, memory_order_relaxed))
            return;
    }
}

// The only way to an exhaustive search's nth schedule is through those before it.
static bool catch_up(const struct request *request) {
    for (uint64_t number = 1; !sim.channel->exploration.finished; number++) {
        run(request, 0, false);
        if (sim.channel->outcome.failure.kind == FAILURE_UNSUPPORTED || number == request->seed) {
            exhaustive_repeat();
            return true;
        }
        exhaustive_advance();
    }
    sim.channel->outcome.failure = (struct failure){
        .kind = FAILURE_UNSUPPORTED, .message = "the exhaustive search ends before it reaches that seed"};
    return false;
}

void driver_answer(const struct request *request) {
    if (request->kind == REQUEST_CALIBRATE) {
        calibrate(request->seed);
    } else if (request->kind == REQUEST_SEARCH) {
        search(request);
    } else if (!explores(request) || catch_up(request)) {
        sim.tracing = request->kind == REQUEST_TRACE;
        sim.debugged = request->kind == REQUEST_DEBUG;
        run(request, request->seed, request->kind == REQUEST_RECORD);
        sim.tracing = false;
    }
}
