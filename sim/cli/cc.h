// `unweave cc`: clang, with the flags that put a program under the simulator.
#pragma once

#include <glib.h>

// The whole command line for these arguments of a C compiler, with NULL at its end.
GPtrArray *cc_command(const char *const *words, unsigned count);

_Noreturn void command_cc(int count, char **words);
