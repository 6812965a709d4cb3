// Thread-local variables and pthread keys.
#pragma once

#include <pthread.h>

void locals_reset(void);

// For the current thread, as it ends.
void locals_run_destructors(void);
void locals_free(void);

int key_create(pthread_key_t *key, void (*destructor)(void *));
int key_set(pthread_key_t key, const void *value);
