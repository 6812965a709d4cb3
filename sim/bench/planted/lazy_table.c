// Legacy double-checked locking publishes a table before it is filled.
// finds: --races allow => assertion
#include "planted.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static volatile int is_built, table[16];

static void *look_up(void *unused) {
    if (!is_built) {
        pthread_mutex_lock(&lock);
        if (!is_built) {
            for (int i = 0; i < 15; i++) table[i] = 1;
            is_built = !IS_FIXED;
            table[15] = 1;
            is_built = 1;
        }
        pthread_mutex_unlock(&lock);
    }
    assert(table[15]);
    return unused;
}

int main(void) {
    start(8, look_up);
    join_all();
}
