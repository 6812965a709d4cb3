// `unweave cc`: clang, with the flags that put a program under the simulator.
#pragma once

#include <glib.h>

// The whole command line for these arguments of a C compiler, with NULL at its end.
GPtrArray *cc_command(const char *const *words, unsigned count);

// What `-include` calls a header of lib/unweave, in such a command. The caller frees it.
char *cc_own_header(const char *name);

_Noreturn void command_cc(int count, char **words);
