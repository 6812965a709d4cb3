// Tables whose keys are 64-bit numbers: ids, handles, and digests of whatever makes two things alike.
#pragma once

#include <glib.h>
#include <stdint.h>

// Every bit of both counts in every bit of the result, and so does their order.
uint64_t key_mix(uint64_t key, uint64_t part);
uint64_t key_mix_text(uint64_t key, const char *text);

// `free_value` may be NULL.
GHashTable *keys_new(GDestroyNotify free_value);

static inline void *keys_get(GHashTable *table, uint64_t key) {
    return g_hash_table_lookup(table, GSIZE_TO_POINTER(key));
}

static inline void keys_put(GHashTable *table, uint64_t key, const void *value) {
    g_hash_table_insert(table, GSIZE_TO_POINTER(key), (void *)value);
}

// For a table of counts. Returns the new count.
size_t keys_add(GHashTable *table, uint64_t key, size_t amount);
