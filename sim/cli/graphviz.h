// Runs Graphviz.
#pragma once

#include <glib.h>
#include <stdbool.h>

bool graphviz_is_installed(void);

// `type` is "svg" or "png". Dies if it cannot, saying what to install if that is why.
GString *graphviz_render(const char *dot, const char *type);

// An SVG for each of `graphs`, which a NULL ends. NULL if Graphviz is missing or fails.
char **graphviz_render_all(const char *const *graphs);
