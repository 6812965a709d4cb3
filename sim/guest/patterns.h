// Regular expressions. libc keeps a compiled one in its own heap, so what a schedule leaves there is freed.
#pragma once

void patterns_reset(void);
