// mmap and its kin. A mapping is a block of the program's heap, and a file is really mapped over its block.
#pragma once

void mappings_reset(void);
