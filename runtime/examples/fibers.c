// A pipeline of fibers: one sends numbers, three square them, and main adds them up. Then a shutdown unwinds
// a fiber that would have slept for ever.
#include <unweave/unweave.h>

enum { SQUARERS = 3, NUMBERS = 100 };

static uw_channel numbers, squares;

static void *count(void *unused) {
    for (int number = 1; number <= NUMBERS; number++)
        uw_channel_send(numbers, &number, UW_FOREVER, UW_NO_TOKEN);
    uw_channel_close(numbers);
    return unused;
}

static void *square(void *done) {
    for (int number; !uw_channel_receive(numbers, &number, UW_FOREVER, UW_NO_TOKEN); ++*(int *)done)
        uw_channel_send(squares, &(int){number * number}, UW_FOREVER, UW_NO_TOKEN);
    return done;
}

static void *doze(void *unused) {
    uw_printf("the sleeper: %s\n", uw_status_name(uw_sleep(UW_FOREVER, UW_NO_TOKEN)));
    return unused;
}

int main(void) {
    UW_SCOPED(uw_channel) in = numbers = uw_channel_new(sizeof(int), 4);
    UW_SCOPED(uw_channel) out = squares = uw_channel_new(sizeof(int), UW_UNBOUNDED);
    static int done[SQUARERS];
    uw_fiber squarers[SQUARERS];
    if (uw_fiber_spawn(doze, NULL, NULL) || uw_fiber_spawn(count, NULL, NULL)) return 1;
    for (int i = 0; i < SQUARERS; i++)
        if (uw_fiber_spawn(square, &done[i], &squarers[i])) return 1;

    int sum = 0, squared = 0;
    for (int i = 0, value; i < NUMBERS && !uw_channel_receive(squares, &value, UW_FOREVER, UW_NO_TOKEN); i++)
        sum += value;
    for (int i = 0; i < SQUARERS; i++) {
        void *result;
        if (!uw_fiber_join(squarers[i], &result, UW_FOREVER, UW_NO_TOKEN)) squared += *(int *)result;
    }
    uw_printf("%d squares add up to %d\n", squared, sum);

    uw_fibers_shutdown();
    return uw_fibers_run(UW_FOREVER, UW_NO_TOKEN) != UW_OK;
}
