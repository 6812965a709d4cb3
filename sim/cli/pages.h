// Makes a page, with every picture that has something to show.
#pragma once

#include "report/page.h"

// `page` has no activity or pictures yet. The caller frees the result. Graphviz may be missing or fail.
char *pages_make(struct page page);

// "deque.c, seed 17", for the caller to free.
char *pages_title(const char *target, uint64_t seed);
