// Programs that mean something, and calls on several continuations, against the reference model.
#include "story/builder.h"
#include "story/target.h"

enum { BUILDER_ONE_IN = 64 };

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    if (size && bytes[0] % BUILDER_ONE_IN == BUILDER_ONE_IN - 1) try_builder(bytes + 1, size - 1);
    try_input(bytes, size, COMPOSED);
    return 0;
}
