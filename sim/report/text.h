// Small pieces of text for people, and making the program's own text safe to show.
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#include "report/symbols.h"

// Valid UTF-8, with control characters spelled out so that none can act on a terminal or a parser.
// Newlines and tabs stay if `keep_layout`. A negative `size` is up to the NUL.
char *text_printable(const char *bytes, gssize size, bool keep_layout);

// For XML, HTML and Graphviz's HTML labels.
char *text_markup(const char *text);

// Quoted only if a shell needs it.
char *text_shell_word(const char *word);

// "1,000 schedules", "1 schedule". Interned.
const char *text_count(uint64_t count, const char *noun);

// Rounded, as in "1.25s". Interned.
const char *text_duration(uint64_t duration_ns);

// "deque.c:41", or with `whole` a path that an editor can open. Interned.
const char *text_location(struct frame frame, bool whole);

// The lines of a source file, or NULL if it is missing or vast. Kept for the life of the process.
const GPtrArray *text_source(const char *path);
