// What every kind of source shares: its handle, its place in the loop, and safety against its own callback.
#pragma once

#include "loop/state.h"

struct uw_source_state;

struct uw_source_kind {
    const char *name;
    // Calls the callback if there is cause, and returns whether the source stays. It need not, and
    // must not, make the source due again: the callback may have removed it.
    bool (*fire)(struct uw_source_state *source);
    // These may be NULL.
    void (*renew)(struct uw_source_state *source);   // it has fired, and stays
    void (*detach)(struct uw_source_state *source);  // nothing may make its job ready after this
    void (*release)(struct uw_source_state *source); // in place of uw_release
};

typedef void (*uw_any_callback)(void);

struct uw_source_state {
    struct uw_job job;
    struct uw_link link; // among its loop's
    const struct uw_source_kind *kind;
    uint64_t handle; // 0 once it is removed
    uw_any_callback callback;
    void *data;
    bool is_firing, is_due_again;
};

// What the program passed to a uw_loop_add_ call.
struct uw_source_request {
    uw_loop loop;
    uw_any_callback callback;
    void *data;
    uw_source *handle;
};

// Checks the request, and zeroes its handle.
uw_status uw_source_check(struct uw_source_request request, struct uw_loop_state **loop);

// Fills in a zeroed source and adds it to the loop. On failure it is still the caller's to release.
uw_status uw_source_attach(struct uw_source_state *source, const struct uw_source_kind *kind,
                           struct uw_loop_state *loop, struct uw_source_request request);

// Both, on `size` zeroed bytes that begin with a struct uw_source_state.
uw_status uw_source_new(struct uw_source_request request, const struct uw_source_kind *kind, size_t size,
                        struct uw_source_state **source);

// For a kind that refuses the request, or whose own set-up fails. `source` may be NULL. Returns `status`.
uw_status uw_source_abandon(struct uw_source_state *source, struct uw_source_request request,
                            uw_status status);

// As uw_handle_find.
struct uw_source_state *uw_source_find(uint64_t handle);

void uw_source_remove_all(struct uw_loop_state *loop);

// For a kind's `fire`: the callback, to be cast to its type and called at once.
uw_any_callback uw_source_callback(const struct uw_source_state *source);

// A `fire` for each of the two usual types of callback.
bool uw_source_call(struct uw_source_state *source);
bool uw_source_call_once(struct uw_source_state *source);
