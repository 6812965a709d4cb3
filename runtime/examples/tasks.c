// Three tasks from a slab each sleep and then square a number. The root future joins them, and gives up on
// the one that takes too long. They count what they have done in a value that the world holds.
#include <unweave/unweave.h>

enum { JOBS = 3 };

struct tally {
    int started, dropped;
};

struct job {
    uw_world world;
    uint64_t delay_ns;
    int number, square;
    bool has_started;
    uw_interest sleep;
};

static uw_status poll_job(void *state, uw_waker waker) {
    struct job *job = state;
    uw_world_find(job->world, struct tally)->started += !job->has_started;
    job->has_started = true;
    job->square = job->number * job->number;
    return uw_poll_sleep(&job->sleep, job->delay_ns, waker);
}

static void drop_job(void *state) {
    uw_world_find(((struct job *)state)->world, struct tally)->dropped++;
}

static const uw_task_type job_type = {.name = "job",
                                      .size = sizeof(struct job),
                                      .poll = poll_job,
                                      .drop = drop_job,
                                      UW_OUTPUT(struct job, square)};

struct root {
    uw_task jobs[JOBS];
    int joined;
    uw_interest limit;
};

static uw_status poll_root(void *state, uw_waker waker) {
    struct root *root = state;
    for (; root->joined < JOBS; root->joined++) {
        uw_task job = root->jobs[root->joined];
        int square = 0;
        uint64_t patience_ns = root->joined == JOBS - 1 ? 50 * UW_MILLISECOND : UW_FOREVER;
        uw_status status =
            uw_poll_timeout(&root->limit, patience_ns, uw_task_join(job, &square, waker), waker);
        if (status == UW_PENDING) return status;
        uw_printf("job %d: %d (%s)\n", root->joined, square, uw_status_name(status));
        if (status != UW_TIMED_OUT) continue;
        uw_task_abort(job);
        uw_task_detach(job);
    }
    return UW_OK;
}

int main(void) {
    static const uint64_t delays_ns[JOBS] = {20 * UW_MILLISECOND, 10 * UW_MILLISECOND, 3600 * UW_SECOND};
    uw_loop loop = uw_loop_default();
    UW_SCOPED(uw_world) world = uw_world_new();
    UW_SCOPED(uw_slab) slab = uw_slab_new(loop, sizeof(struct job), JOBS);
    struct root root = {0};
    if (uw_world_add(world, struct tally, NULL, NULL)) return 1;
    for (int i = 0; i < JOBS; i++) {
        struct job job = {.world = world, .delay_ns = delays_ns[i], .number = i + 2};
        uw_slab_spawn(slab, &job_type, &job, &root.jobs[i]);
    }
    uw_printf("one more: %s\n", uw_status_name(uw_slab_spawn(slab, &job_type, NULL, NULL)));
    uw_status status = uw_block_on(loop, poll_root, &root);
    const struct tally *tally = uw_world_find(world, struct tally);
    uw_printf("%d started, %d dropped\n", tally->started, tally->dropped);
    return status != UW_OK;
}
