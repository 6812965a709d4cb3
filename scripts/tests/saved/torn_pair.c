// It fails if the break comes between two stores while the second block could not be had.
#include <assert.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>

static atomic_int one, other;

static void look(int number) {
    (void)number;
    assert(one == other); // NOLINT(bugprone-signal-handler): it is the point of the program
}

int main(void) {
    signal(SIGINT, look);
    void *first = malloc(1), *second = malloc(1);
    one = !second;
    other = !second;
    free(first);
    free(second);
    return 0;
}
