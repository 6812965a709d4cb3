// Text as editors save it.
#pragma once

#include <glib.h>

// Turns UTF-8, UTF-16 or UTF-32, with or without a byte-order mark and with any line endings, into
// lines without trailing blanks. Bytes that are not UTF-8 pass through, as they do in file names.
char **decode_lines(const char *bytes, size_t size, GError **error);
