// Compiler flags among a program's files.
#pragma once

#include <glib.h>
#include <stdbool.h>

// Whether the word is a flag that is passed to the compiler, such as -DFIXED or -I.
bool is_compiler_flag(const char *word);

// Adds the flag at words[*index] to `flags` as one word, taking its value from the next if need be.
// A path in it is made absolute from `folder`.
bool take_compiler_flag(char *const *words, unsigned count, unsigned *index, const char *folder,
                        GPtrArray *flags, GError **error);

// The length of the flag's name if the rest is a path, or else 0.
size_t path_offset_in_flag(const char *flag);

// Whether the compiler or the linker takes a file with this ending.
bool is_program_file(const char *path);
