// Counts primes on the offload pool, while a task waits for the answers. On firmware the work runs inside
// each submit, and the answers are the same.
#include <unweave/unweave.h>

enum { JOBS = 3, SPAN = 1000 };

struct range {
    unsigned from, primes;
};

static bool is_prime(unsigned number) {
    for (unsigned divisor = 2; divisor * divisor <= number; divisor++)
        if (number % divisor == 0) return false;
    return number > 1;
}

static void count_primes(void *data) {
    struct range *range = data;
    for (unsigned number = range->from; number < range->from + SPAN; number++)
        range->primes += is_prime(number);
}

static void drop_range(void *data) {
    uw_printf("nobody wanted the count from %u\n", ((const struct range *)data)->from);
}

static const uw_offload_type count_type = {
    .name = "count", .size = sizeof(struct range), .work = count_primes, .drop = drop_range};

struct root {
    uw_offload jobs[JOBS];
    int joined;
};

static uw_status poll_root(void *state, uw_waker waker) {
    struct root *root = state;
    for (; root->joined < JOBS; root->joined++) {
        struct range range;
        bool is_wanted = root->joined < JOBS - 1;
        uw_status status = uw_offload_join(root->jobs[root->joined], is_wanted ? &range : NULL, waker);
        if (status) return status;
        if (is_wanted)
            uw_printf("%u primes from %u to %u\n", range.primes, range.from, range.from + SPAN - 1);
    }
    return UW_OK;
}

int main(void) {
    struct root root = {0};
    uw_offload_set_limit(2);
    for (unsigned i = 0; i < JOBS; i++)
        if (uw_offload_submit(&count_type, &(struct range){.from = i * SPAN}, &root.jobs[i])) return 1;
    return uw_block_on(uw_loop_default(), poll_root, &root) != UW_OK;
}
