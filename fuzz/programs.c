// Programs that mean something, and calls on several continuations, against the reference model.
#include "story/target.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    try_input(bytes, size, COMPOSED);
    return 0;
}
