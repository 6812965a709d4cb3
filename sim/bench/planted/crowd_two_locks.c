// 100 writers fill two fields under two locks, and a reader takes them to go together.
// finds: => assertion
#include "planted.h"

static pthread_mutex_t name_lock = PTHREAD_MUTEX_INITIALIZER, route_lock = PTHREAD_MUTEX_INITIALIZER;
static int name, route;

static void set(pthread_mutex_t *lock, int *field) {
    pthread_mutex_lock(lock);
    *field = 1;
    pthread_mutex_unlock(lock);
}

static int get(pthread_mutex_t *lock, const int *field) {
    pthread_mutex_lock(lock);
    int value = *field;
    pthread_mutex_unlock(lock);
    return value;
}

static void *enrol(void *unused) {
    if (IS_FIXED) set(&route_lock, &route);
    set(&name_lock, &name);
    if (!IS_FIXED) set(&route_lock, &route);
    return unused;
}

static void *look_up(void *unused) {
    if (get(&name_lock, &name)) assert(get(&route_lock, &route));
    return unused;
}

int main(void) {
    start(100, enrol);
    start(1, look_up);
    join_all();
}
