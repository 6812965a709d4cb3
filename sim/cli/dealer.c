#include "cli/dealer.h"

#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "cli/system.h"
#include "cli/worker.h"
#include "report/text.h"
#include "search/sweep.h"

enum { DEFAULT_SEEDS = 1000, GRACE_TICKS = 3 };

#define BATCH_SECONDS 0.02
#define PROGRESS_SECONDS 0.25

// Seeds are counted here by their place among those of this shard.
struct job {
    struct worker *worker;
    uint64_t start, count; // what it is running; a count of 0 is idle
    uint64_t batch;
    double sent_at;
};

struct batch {
    uint64_t start, schedules, digest;
};

struct dealer {
    struct tally *tally;
    struct program *program;
    struct job *jobs;
    unsigned job_count;
    uint64_t first_seed, stride;
    uint64_t next, end; // `end` drops to just past a failure that stops the search
    bool is_endless;
    GArray *batches; // those that a lower failure could still discount
    double began, shown_at;
    bool shows_progress;
};

static void plan_seeds(struct dealer *dealer) {
    const struct arguments *arguments = dealer->program->arguments;
    const struct options *options = &dealer->program->scenario->options;
    bool exhaustive = options->strategy == STRATEGY_EXHAUSTIVE;
    uint64_t first = exhaustive ? 1 : options->first_seed;
    // A time budget on the command line lifts the scenario's count, as does asking it for a proof.
    bool lifted = !arguments->options[OPTION_SEEDS] &&
                  (arguments->time_ns || (exhaustive && arguments->options[OPTION_STRATEGY]));
    dealer->is_endless = lifted || (exhaustive && !options->seeds);
    uint64_t seeds = dealer->is_endless ? INT64_MAX : options->seeds ? options->seeds : DEFAULT_SEEDS;
    // Only the command line can cut a sweep short.
    if (!exhaustive && !arguments->options[OPTION_SEEDS])
        seeds = MAX(seeds, sweep_seeds(&dealer->program->scenario->faults, dealer->program->profile));
    if (seeds - 1 > UINT64_MAX - first) seeds = UINT64_MAX - first + 1;
    dealer->first_seed = first + arguments->shard;
    dealer->stride = arguments->shard_count;
    dealer->end = seeds > arguments->shard ? (seeds - arguments->shard - 1) / dealer->stride + 1 : 0;
    dealer->job_count = exhaustive ? 1 : (unsigned)MAX(MIN(arguments->jobs, dealer->end), 1);
}

static void send_batch(struct dealer *dealer, struct job *job, uint64_t start, uint64_t count) {
    if (!job->worker) job->worker = worker_new(dealer->program);
    job->start = start;
    job->count = count;
    job->sent_at = seconds_now();
    worker_send(job->worker, (struct request){.kind = REQUEST_SEARCH,
                                              .seed = dealer->first_seed + start * dealer->stride,
                                              .stride = dealer->stride,
                                              .count = count});
}

static bool is_stopping(const struct dealer *dealer) {
    return dealer->tally->out_of_time || dealer->tally->exploration.finished || is_interrupted();
}

static void deal(struct dealer *dealer, struct job *job) {
    if (dealer->next >= dealer->end || is_stopping(dealer)) return;
    uint64_t count = MIN(job->batch, (dealer->end - dealer->next - 1) / dealer->job_count + 1);
    send_batch(dealer, job, dealer->next, count);
    dealer->next += count;
}

static void add_suspect(struct tally *tally, const struct outcome *outcome, uint64_t seed) {
    struct suspect found = {seed, outcome->digest, outcome->failure.key, 1, outcome->failure.kind};
    for (struct suspect *known = (void *)tally->suspects->data;
         known < (struct suspect *)tally->suspects->data + tally->suspects->len; known++) {
        if (known->key != found.key) continue;
        found.count += known->count;
        if (known->seed < seed) found.seed = known->seed, found.digest = known->digest;
        *known = found;
        return;
    }
    g_array_append_val(tally->suspects, found);
}

static bool ends_search(const struct dealer *dealer, const struct failure *failure) {
    const struct scenario *scenario = dealer->program->scenario;
    // A worker that has to be replaced takes an exhaustive search's place in the tree with it.
    return !dealer->program->arguments->keep_going || failure->kind == FAILURE_UNSUPPORTED ||
           (failure->fatal && scenario->options.strategy == STRATEGY_EXHAUSTIVE);
}

static void collect(struct dealer *dealer, struct job *job) {
    const struct channel *channel = job->worker->channel;
    struct batch batch = {job->start, channel->progress.passed, channel->progress.digest_sum};
    bool failed = channel->outcome.failure.kind != FAILURE_NONE && batch.schedules < job->count;
    if (failed && job->start < dealer->end) {
        add_suspect(dealer->tally, &channel->outcome,
                    dealer->first_seed + (job->start + batch.schedules++) * dealer->stride);
        batch.digest += channel->outcome.digest;
        if (ends_search(dealer, &channel->outcome.failure)) dealer->end = job->start + batch.schedules;
    }
    g_array_append_val(dealer->batches, batch);
    dealer->tally->exploration = channel->exploration;
    uint64_t rest = job->start + batch.schedules, left = job->count - batch.schedules;
    job->count = 0;
    if (!failed && seconds_now() - job->sent_at < BATCH_SECONDS)
        job->batch = MAX(job->batch, 2 * batch.schedules);
    if (left && rest < dealer->end && !is_stopping(dealer)) send_batch(dealer, job, rest, left);
}

// Counts the batches that no running job comes before.
static void settle(struct dealer *dealer) {
    uint64_t lowest_running = UINT64_MAX;
    for (const struct job *job = dealer->jobs; job < dealer->jobs + dealer->job_count; job++)
        if (job->count) lowest_running = MIN(lowest_running, job->start);
    for (unsigned i = dealer->batches->len; i-- > 0;) {
        const struct batch *batch = &g_array_index(dealer->batches, struct batch, i);
        if (batch->start > lowest_running) continue;
        if (batch->start < dealer->end) {
            dealer->tally->schedules += batch->schedules;
            dealer->tally->digest += batch->digest;
        }
        g_array_remove_index_fast(dealer->batches, i);
    }
}

static void show_progress(struct dealer *dealer) {
    double now = seconds_now();
    if (!dealer->shows_progress || now - MAX(dealer->shown_at, dealer->began) < PROGRESS_SECONDS) return;
    dealer->shown_at = now;
    uint64_t done = dealer->tally->schedules;
    g_autofree char *name = g_path_get_basename(dealer->program->scenario->path),
                    *safe = text_printable(name, -1, false);
    g_autofree char *goal =
        dealer->is_endless ? g_strdup("") : g_strdup_printf(" of %s", text_count(dealer->end, NULL));
    struct winsize window = {0};
    ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
    g_autofree char *line =
        g_strdup_printf("%s: %ju%s schedules, %.0f a second, %u failures", safe, (uintmax_t)done, goal,
                        (double)done / (now - dealer->began), dealer->tally->suspects->len);
    fprintf(stderr, "\r%.*s\033[K", window.ws_col ? window.ws_col - 1 : 79, line);
}

// Waits for one tick or one answer. Returns whether any job is still running.
static bool tend(struct dealer *dealer, bool out_of_patience) {
    g_autofree struct pollfd *sockets = g_new0(struct pollfd, dealer->job_count);
    bool running = false;
    for (unsigned i = 0; i < dealer->job_count; i++) {
        struct job *job = &dealer->jobs[i];
        if (job->count && (job->start >= dealer->end || out_of_patience)) {
            worker_stop(job->worker);
            job->worker->channel->outcome.failure.kind = FAILURE_NONE;
            collect(dealer, job);
        }
        if (!job->count) deal(dealer, job);
        if (job->count && is_stopping(dealer)) job->worker->channel->progress.stop = true;
        sockets[i] = (struct pollfd){job->count ? job->worker->socket : -1, POLLIN, 0};
        running |= job->count;
    }
    bool is_tick = running && poll(sockets, dealer->job_count, WORKER_TICK_MS) == 0;
    for (unsigned i = 0; i < dealer->job_count; i++) {
        struct job *job = &dealer->jobs[i];
        if (sockets[i].revents) worker_receive(job->worker);
        if (sockets[i].revents || (is_tick && job->count && worker_is_stuck(job->worker)))
            collect(dealer, job);
    }
    settle(dealer);
    return running;
}

// A schedule under way gets a moment to finish. A time budget always allows one, so that a pass is
// never of nothing.
static bool is_overdue(const struct dealer *dealer, double budget) {
    return is_interrupted() || (dealer->tally->out_of_time && dealer->tally->schedules &&
                                seconds_now() - dealer->began > budget + 1);
}

static void gather(struct tally *tally, const struct channel *channel) {
    for (uint32_t i = 0; i < MAX_PROBES; i++) tally->probes_reached[i] |= channel->probes_reached[i];
    for (uint32_t i = 0; i < MAX_SCRIPTS; i++) tally->scripts_played[i] |= channel->scripts_played[i];
    for (uint32_t i = 0; i < MAX_STIMULI; i++) tally->stimuli_reached[i] |= channel->stimuli_reached[i];
    tally->allocation_reached |= channel->allocation_reached;
    tally->most_break_places = MAX(tally->most_break_places, channel->most_break_places);
    tally->most_allocation_places = MAX(tally->most_allocation_places, channel->most_allocation_places);
    if (channel->misfit.line && (!tally->misfit.line || channel->misfit.line < tally->misfit.line))
        tally->misfit = channel->misfit;
    memcpy(tally->foreign_library, channel->foreign_library, NOTE_SIZE - 1);
}

static int by_seed(const void *left, const void *right) {
    const struct suspect *one = left, *other = right;
    return (one->seed > other->seed) - (one->seed < other->seed);
}

void deal_seeds(struct tally *tally, struct program *program) {
    *tally = (struct tally){.suspects = g_array_new(false, false, sizeof(struct suspect))};
    g_autoptr(GArray) batches = g_array_new(false, false, sizeof(struct batch));
    struct dealer dealer = {tally, program, .batches = batches, .began = seconds_now(),
                            .shows_progress = isatty(STDERR_FILENO)};
    struct worker *first = worker_new(program);
    worker_calibrate(first, program);
    plan_seeds(&dealer);
    g_autofree struct job *jobs = g_new0(struct job, dealer.job_count);
    dealer.jobs = jobs;
    for (unsigned i = 0; i < dealer.job_count; i++) jobs[i].batch = 4;
    jobs[0].worker = first;

    double budget = (double)program->arguments->time_ns / 1e9;
    for (unsigned ticks = 0; tend(&dealer, ticks > GRACE_TICKS + dealer.job_count);
         ticks += is_overdue(&dealer, budget)) {
        tally->out_of_time |= budget && seconds_now() - dealer.began >= budget;
        show_progress(&dealer);
    }
    if (dealer.shown_at) fputs("\r\033[K", stderr);

    g_array_sort(tally->suspects, by_seed);
    unsigned kept = 0;
    while (kept < tally->suspects->len &&
           (g_array_index(tally->suspects, struct suspect, kept).seed - dealer.first_seed) / dealer.stride <
               dealer.end)
        kept++;
    g_array_set_size(tally->suspects, kept);
    if (kept && !program->arguments->keep_going) g_array_index(tally->suspects, struct suspect, 0).count = 1;
    for (unsigned i = 0; i < dealer.job_count && jobs[i].worker; i++) {
        gather(tally, jobs[i].worker->channel);
        worker_free(jobs[i].worker);
    }
}
