// Runs a program's main again and again on real threads, and prints the runs per processor-second.
// The program is counter.c, whose only state is `total`.
#include <stdio.h>
#include <time.h>

#define main run_once
#include "../../scenarios/cases/core/counter.c" // NOLINT(bugprone-suspicious-include)
#undef main

int main(void) {
    enum { RUNS = 5000 };
    for (int i = 0; i < RUNS; i++) {
        atomic_store(&total, 0);
        run_once();
    }
    printf("%f\n", RUNS / ((double)clock() / CLOCKS_PER_SEC));
    return 0;
}
