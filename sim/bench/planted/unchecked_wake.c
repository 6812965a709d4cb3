// A waiter trusts its wake-up, which may be spurious.
// finds: => assertion
#include "planted.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static bool ready;

static void *prepare(void *unused) {
    pthread_mutex_lock(&lock);
    ready = true;
    pthread_cond_signal(&changed);
    pthread_mutex_unlock(&lock);
    return unused;
}

int main(void) {
    start(1, prepare);
    pthread_mutex_lock(&lock);
    if (!ready) pthread_cond_wait(&changed, &lock);
    while (IS_FIXED && !ready) pthread_cond_wait(&changed, &lock);
    assert(ready);
    pthread_mutex_unlock(&lock);
    join_all();
}
