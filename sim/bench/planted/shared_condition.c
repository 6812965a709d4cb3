// Producers and consumers share one condition, so a signal can go to the wrong side.
// finds: => deadlock
#include "planted.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static bool full;

static void flip_from(bool state) {
    pthread_mutex_lock(&lock);
    while (full != state) pthread_cond_wait(&changed, &lock);
    full = !state;
    (IS_FIXED ? pthread_cond_broadcast : pthread_cond_signal)(&changed);
    pthread_mutex_unlock(&lock);
}

static void *consume(void *unused) {
    flip_from(true);
    return unused;
}

int main(void) {
    start(2, consume);
    flip_from(false);
    flip_from(false);
    join_all();
}
