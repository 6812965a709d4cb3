/* A cached build compiles each C file between this and keep_end.c. The annotation makes every global
 * look used from outside, so the optimiser keeps the accesses to a static variable that is never read
 * or never written, and with them the race or the spin that the source has. */
#pragma clang diagnostic ignored "-Wpragma-clang-attribute"
#pragma clang attribute push(__attribute__((annotate(""))), apply_to = variable(is_global))
