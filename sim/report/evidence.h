// One traced schedule, and the words for what is in it.
#pragma once

#include "core/channel.h"
#include "report/symbols.h"

struct evidence {
    struct symbols *symbols;
    const struct channel *channel; // its outcome, trace and output
    GPtrArray *thread_names;       // by id
    GPtrArray *fiber_names;        // by number, less one
    GHashTable *openings;          // the notes that open resources, by handle; NULL until one is named
    GHashTable *place_names;
    bool tells_every_step; // the runtime's own too
};

struct evidence *evidence_new(struct symbols *symbols, const struct channel *channel);
void evidence_free(struct evidence *evidence);

// "main", or the thread's function and its number among those started on it: "worker.2".
const char *evidence_thread(const struct evidence *evidence, uint32_t id);

// Likewise by its name, and printable.
const char *evidence_fiber(const struct evidence *evidence, uint32_t number);

// The thread, or if `fiber` is not 0, "reader.1 on fiber_worker.2". It lasts as long as the evidence.
const char *evidence_runner(const struct evidence *evidence, uint32_t thread, uint32_t fiber);

// "`queue.head`", or what else is known of the place. `pc` is where it was used. The `whole` form
// also says where that is. Both last as long as the evidence.
const char *evidence_place(struct evidence *evidence, const struct place *place, uint32_t pc, bool whole);

// The failure's message, and the party's action, with their names filled in.
char *evidence_message(struct evidence *evidence);
char *evidence_action(struct evidence *evidence, const struct party *party);

// The innermost line of the user's own code at the failure.
struct frame evidence_location(const struct evidence *evidence);
