// Programs that mean something, and calls on several continuations, against the reference model.
#include "story/builder.h"
#include "story/target.h"

enum { BUILDER_ONE_IN = 251 };

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    // The builder's check is slow. By a hash of every byte, its share stays small whatever the corpus holds.
    uint32_t hash = 0;
    for (size_t i = 0; i < size; i++) hash = hash * 31 + bytes[i];
    if (hash % BUILDER_ONE_IN == 1) try_builder(bytes, size);
    try_input(bytes, size, COMPOSED);
    return 0;
}
