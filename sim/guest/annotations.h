// What a program says to ThreadSanitizer: ordering that a tool cannot see, and races that it means to have.
#pragma once

#include <stdbool.h>
#include <stdint.h>

void annotations_reset(void);

// Whether a race at `address`, between the current thread and that earlier access, is to be passed over.
bool annotations_excuse(uintptr_t address, uint32_t slot, uint32_t thread_id, uint32_t epoch);
