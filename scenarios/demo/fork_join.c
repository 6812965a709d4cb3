// A fiber forks a job and joins it. The job is then the last in its worker's deque, and another worker may be
// stealing it just as the owner pops it. `make demo` runs this on a scheduler that has been made to get that
// wrong.
#include <assert.h>

#include <unweave/unweave.h>

static int runs;

static void *job(void *unused) {
    runs++;
    return unused;
}

static void *parent(void *unused) {
    uw_fiber child;
    if (!uw_fiber_spawn(job, NULL, &child)) uw_fiber_join(child, NULL, UW_FOREVER, UW_NO_TOKEN);
    return unused;
}

int main(void) {
    uw_fiber_spawn(parent, NULL, NULL);
    uw_fibers_run(UW_FOREVER, UW_NO_TOKEN);
    assert(runs == 1);
}
