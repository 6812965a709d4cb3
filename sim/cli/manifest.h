// What a cached build depended on: a line for each path, with a stamp of how it stood then.
#pragma once

#include <glib.h>
#include <stdbool.h>

// The change time cannot be set back, so an edit always shows. The caller frees it.
char *stamp_of(const char *path);

// `scratch` is the build's own folder, newly made. Nothing in it is an input.
struct manifest *manifest_new(const char *scratch);
void manifest_free(struct manifest *manifest);

void manifest_add(struct manifest *manifest, const char *path);

// Adds the first rule of a dependency file in make's syntax.
void manifest_add_rule(struct manifest *manifest, const char *path);

// Adds the places where a new file would change the build. `flags` are the compiler's.
void manifest_add_rivals(struct manifest *manifest, const GPtrArray *flags);

// `program` is the open executable, so that another run's build of the same name is never vouched for. Saves
// nothing if an input changed while it was being read, and the next run then builds again.
void manifest_save(const struct manifest *manifest, int program, const char *path);
bool manifest_is_fresh(int program, const char *path);
