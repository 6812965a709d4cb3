// Finds the places where a new file would change a build, though no file that the build read has changed.
#pragma once

#include <glib.h>
#include <stdbool.h>

// Adds those paths to `rivals`, a set that frees its keys. `inputs` are the files that the compiler and the
// linker read, with NULL at the end, and `flags` are theirs. Returns false if the places cannot all be told.
bool rivals_find(char *const *inputs, const GPtrArray *flags, GHashTable *rivals);
