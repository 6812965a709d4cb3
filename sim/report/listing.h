// The source that a page shows: the lines around each place that it names.
#pragma once

#include "report/symbols.h"

struct listing *listing_new(void);
void listing_free(struct listing *listing);

// Returns the number of the place's file. A marked line stands out wherever it is shown.
unsigned listing_add(struct listing *listing, struct frame place, bool is_marked);

// An element for each file, hidden, with the id "file" and its number.
void listing_write(GString *page, const struct listing *listing);

// A few lines, with that one marked. Nothing if they cannot be read.
void listing_write_excerpt(GString *page, struct frame place);
