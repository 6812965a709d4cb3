// Six diners each take the left fork first.
// finds: => deadlock
#include "planted.h"

enum { DINERS = 6 };
static pthread_mutex_t forks[DINERS];

static void *dine(void *seat) {
    intptr_t first = (intptr_t)seat, second = (first + 1) % DINERS;
    if (IS_FIXED && !second) second = first, first = 0;
    pthread_mutex_lock(&forks[first]);
    pthread_mutex_lock(&forks[second]);
    pthread_mutex_unlock(&forks[second]);
    pthread_mutex_unlock(&forks[first]);
    return NULL;
}

int main(void) {
    for (int i = 0; i < DINERS; i++) pthread_mutex_init(&forks[i], NULL);
    start(DINERS, dine);
    join_all();
}
