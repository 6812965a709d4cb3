// An atomic object's recent stores in modification order, and which of them a thread may still use.
#pragma once

#include "core/state.h"

typedef unsigned __int128 atomic_value;

// Older stores are dropped, which can hide an outcome but never allows a forbidden one.
enum { HISTORY_LENGTH = 32 };

struct store {
    atomic_value value;
    struct store *older, *newer;
    struct vector released; // what a load that acquires from it comes to know
    struct vector readers;  // the epoch in which each thread first read it
    uint64_t time_ns;
    uint64_t rank; // ascends with the modification order, with gaps for stores that land between
    uint32_t pc, thread_id, slot, epoch; // of its writer; slot 0 for the value that the object started with
    uint32_t fences_before;              // if it is seq_cst, the seq_cst fences before it; else UINT32_MAX
    uint32_t seq_cst_batch;
    uint32_t event;
    bool updated; // the next store is a read-modify-write of this one: nothing goes between
};

// What a thread last released into the object. Its later stores continue that release sequence.
struct release_head {
    struct release_head *branches[2]; // a tree, in which each bit of a slot in turn says which way to go
    uint32_t slot, thread_id;
    struct vector clock;
};

struct location {
    uintptr_t address;
    uint32_t size;
    uint32_t length, open_count; // stores, and those of them that are not `updated`
    bool mixed;                  // is wider than `size`, so only its newest store is kept
    bool merged;                 // mixed, and stands for a whole 16 bytes that were accessed at several sizes
    bool truncated;              // has lost old stores
    struct store *newest, *oldest, *spare;
    struct release_head *heads;
    struct location *next; // in the same 16 bytes
    struct location *made_before;
};

void histories_reset(void);

// Forgets all stores: the object now holds `value`, written in a way that every thread knows of.
void history_restart(struct location *location, atomic_value value);

// Adds the current thread's store straight after `previous`. Its `released` is empty.
struct store *history_insert(struct location *location, struct store *previous, atomic_value value,
                             enum order order);

// Drops what is no longer kept. Call when done with `previous`.
void history_trim(struct location *location);

// Lists, newest first, the stores that coherence lets the current thread read or write after.
uint32_t history_window(const struct location *location, enum order order, bool writes,
                        struct store *window[HISTORY_LENGTH]);

void history_note_read(struct store *store);
void history_note_seq_cst_fence(void);

// Whether a store or fence that was dropped could have mattered to this schedule.
bool history_was_cut_short(void);
