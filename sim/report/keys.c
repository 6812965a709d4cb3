#include "report/keys.h"

_Static_assert(sizeof(void *) == sizeof(uint64_t), "a key is kept in a pointer");

uint64_t key_mix(uint64_t key, uint64_t part) {
    const uint64_t golden_ratio = 0x9e3779b97f4a7c15;
    key = (key + 1) * golden_ratio;
    key = ((key ^ key >> 32) + part) * golden_ratio;
    key = (key ^ key >> 32) * golden_ratio;
    return key ^ key >> 32;
}

uint64_t key_mix_text(uint64_t key, const char *text) {
    for (; *text; text++) key = key_mix(key, (unsigned char)*text);
    return key;
}

// Ids mostly come in order, so a run of them is kept together, which spares the cache.
static unsigned hash(const void *key) {
    enum { RUN_BITS = 6 };
    return (unsigned)(key_mix(0, GPOINTER_TO_SIZE(key) >> RUN_BITS) + GPOINTER_TO_SIZE(key));
}

GHashTable *keys_new(GDestroyNotify free_value) {
    return g_hash_table_new_full(hash, NULL, NULL, free_value);
}

size_t keys_add(GHashTable *table, uint64_t key, size_t amount) {
    size_t count = GPOINTER_TO_SIZE(keys_get(table, key)) + amount;
    keys_put(table, key, GSIZE_TO_POINTER(count));
    return count;
}
