// Each thread's part in a failure, as the text report and the page both give it.
#pragma once

#include "report/evidence.h"

enum { MOST_PARTIES = 8, MOST_FRAMES = 10 }; // that are shown

// "main", "fiber reader.1 on fiber_worker.2", or for a parked one "fiber reader.1". Interned.
const char *party_name(const struct evidence *evidence, const struct party *party);

// What follows the thread's name: "makes the read", after any name that the program gave it.
char *party_deed(struct evidence *evidence, const struct party *party);

// The line to quote: the program's own, unless the runtime is at fault.
struct frame party_place(const struct evidence *evidence, const struct party *party);

// Its stack, innermost first. The runtime's frames are reduced to its public calls, which have no file, but
// for those in which it is at fault.
GArray *party_frames(const struct evidence *evidence, const struct party *party);

// Moves `*next` past that party and those after it that do just the same, and returns the latter's names.
char *party_likewise(struct evidence *evidence, uint32_t *next);

// "3 more threads", for the parties from `next` on and those that had no room; or NULL. Interned.
const char *parties_left_out(const struct evidence *evidence, uint32_t next);
