// Names memory as the source does: `pool.jobs[3].next`. Each returns a new string, or NULL.
#pragma once

#include "report/symbols.h"

char *variable_global(struct symbols *symbols, uint64_t address);

// `pc` runs in the frame whose frame pointer is `frame`.
char *variable_on_stack(struct symbols *symbols, uint32_t pc, uint64_t frame, uint64_t address);

// A heap block has no declared type. This looks for a pointer in scope at `pc` whose target is a
// struct of the block's size, and gives a name such as `node->next`, only if all such agree.
char *variable_in_block(struct symbols *symbols, uint32_t pc, uint64_t block_size, uint64_t offset);
