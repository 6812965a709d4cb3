// Fibers on three workers, and a thread, each do what the seed says. Every value that is sent is received
// once, and the mutex has one holder.
#include <stdlib.h>
#include <sys/random.h>

#include "crew.h"

enum { GAMBLERS = 5, MOVES = 10, CHANNELS = 3 };

static struct gambler {
    uint64_t dice;
    _Atomic uint64_t fiber;
    int sent, received, counted;
} gamblers[GAMBLERS + 1];

static uw_channel channels[CHANNELS];
static uw_mutex mutex;
static uw_condition condition;
static uw_event event;
static uw_token token;
static int count; // under the mutex

static unsigned roll(struct gambler *gambler, unsigned sides) {
    gambler->dice = gambler->dice * 6364136223846793005 + 1442695040888963407;
    return (unsigned)(gambler->dice >> 33) % sides;
}

// Returns whether the wait was a success.
static bool outcome(uw_status status) {
    assert(!status || status == UW_TIMED_OUT || status == UW_CANCELLED || status == UW_CLOSED);
    return !status;
}

static void *count_one(void *gambler) {
    MUST(uw_mutex_lock(&mutex));
    int seen = count;
    outcome(uw_fiber_yield());
    count = seen + 1;
    MUST(uw_mutex_unlock(&mutex));
    return gambler;
}

static void exchange(struct gambler *gambler, uint64_t timeout_ns, uw_token cancel) {
    int values[3];
    uw_case cases[3];
    size_t case_count = 1 + roll(gambler, 3), chosen;
    for (size_t i = 0; i < case_count; i++) {
        bool is_send = roll(gambler, 2);
        values[i] = is_send ? 1 + (int)roll(gambler, 1000) : 0;
        cases[i] = (uw_case){channels[roll(gambler, CHANNELS)], &values[i], is_send};
    }
    bool is_done = outcome(uw_select(cases, case_count, &chosen, timeout_ns, cancel));
    if (is_done) *(cases[chosen].is_send ? &gambler->sent : &gambler->received) += values[chosen];
    for (size_t i = 0; i < case_count; i++)
        assert(cases[i].is_send || (values[i] != 0) == (is_done && i == chosen));
}

static void spawn_counter(struct gambler *gambler, uint64_t timeout_ns, uw_token cancel) {
    uw_fiber child;
    void *result;
    if (!outcome(uw_fiber_spawn(count_one, gambler, &child))) return;
    gambler->counted++;
    if (outcome(uw_fiber_join(child, &result, timeout_ns, cancel)))
        assert(result == gambler);
    else
        MUST(uw_fiber_detach(child));
}

static void await_signal(struct gambler *gambler, uint64_t timeout_ns, uw_token cancel) {
    if (!outcome(uw_mutex_lock_within(&mutex, timeout_ns, cancel))) return;
    outcome(uw_condition_wait(&condition, &mutex, timeout_ns, cancel));
    count++;
    gambler->counted++;
    MUST(uw_mutex_unlock(&mutex));
}

static void upset(struct gambler *gambler) {
    switch (roll(gambler, 8)) {
    case 0: uw_fibers_shutdown(); break;
    case 1: MUST(uw_token_cancel(token)); break;
    case 2: outcome(uw_channel_close(channels[roll(gambler, CHANNELS)])); break;
    default: MUST(uw_event_signal(event));
    }
}

static void move(struct gambler *gambler) {
    uint64_t timeout_ns = (uint64_t[]){0, 1, 50 * UW_MICROSECOND, MS}[roll(gambler, 4)];
    uw_token cancel = (uw_token[]){UW_NO_TOKEN, token, uw_token_never()}[roll(gambler, 3)];
    bool is_fiber = uw_fiber_self().id;
    switch (roll(gambler, 16)) {
    case 0: outcome(uw_fiber_yield()); break;
    case 1: outcome(uw_sleep(timeout_ns, cancel)); break;
    case 2: outcome(is_fiber ? uw_fiber_park(timeout_ns, cancel) : UW_OK); break;
    case 3: uw_fiber_unpark((uw_fiber){atomic_load(&gamblers[roll(gambler, GAMBLERS)].fiber)}); break;
    case 4: MUST(is_fiber ? uw_fiber_pin(roll(gambler, 2) ? UW_ANY_WORKER : roll(gambler, 3)) : UW_OK); break;
    case 5:
    case 6: spawn_counter(gambler, timeout_ns, cancel); break;
    case 7: await_signal(gambler, timeout_ns, cancel); break;
    case 8: MUST((roll(gambler, 2) ? uw_condition_signal : uw_condition_broadcast)(&condition)); break;
    case 9: outcome(uw_wait_event(event, timeout_ns, cancel)); break;
    case 10: upset(gambler); break;
    default: exchange(gambler, timeout_ns, cancel);
    }
}

static void *gamble(void *argument) {
    struct gambler *gambler = argument;
    atomic_store(&gambler->fiber, uw_fiber_self().id);
    for (int i = 0; i < MOVES; i++) move(gambler);
    return NULL;
}

CASE(everything) {
    static const size_t capacities[CHANNELS] = {0, 1, UW_UNBOUNDED};
    use_workers(3);
    for (int i = 0; i < CHANNELS; i++) channels[i] = uw_channel_new(sizeof(int), capacities[i]);
    event = uw_event_new();
    token = uw_token_new(UW_NO_TOKEN);
    for (int i = 0; i <= GAMBLERS; i++) assert(!getentropy(&gamblers[i].dice, sizeof gamblers[i].dice));
    for (int i = 0; i < GAMBLERS; i++) outcome(uw_fiber_spawn(gamble, &gamblers[i], NULL));
    gamble(&gamblers[GAMBLERS]);
    MUST(uw_fibers_run(PATIENTLY));
    int balance = 0;
    for (int i = 0; i <= GAMBLERS; i++) {
        balance += gamblers[i].sent - gamblers[i].received;
        count -= gamblers[i].counted;
    }
    for (int i = 0; i < CHANNELS; i++) {
        for (int value; !uw_channel_try_receive(channels[i], &value);) balance -= value;
        MUST(uw_channel_free(channels[i]));
    }
    assert(balance == 0 && count == 0);
    MUST(uw_event_free(event));
    MUST(uw_token_free(token));
}
