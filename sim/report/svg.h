// Makes Graphviz's SVG fit to lie inside a page.
#pragma once

#include <glib.h>
#include <stdbool.h>

// Keeps only shapes and text, and starts every id with `prefix`. `additions` may be NULL, or has markup for
// further attributes by id. Returns false, having added nothing, if `svg` is not well formed.
bool svg_inline(GString *page, const char *svg, const char *prefix, GHashTable *additions);
