// Cancel tokens form a tree. Cancelling one cancels all below it, for good, and ends the waits that were
// given any of them with UW_CANCELLED. A break cancels the root, and so does the start of an exit.
#pragma once

#include <stdint.h>

#include <unweave/resource.h>
#include <unweave/status.h>

typedef struct uw_token {
    uint64_t id;
} uw_token;

// Stands for the root wherever a token is asked for. The one difference is that during cleanup a wait
// with no token runs its course, so a uw_atexit handler can still sleep. It is not the zeroed handle,
// which a failed uw_token_new gives, and which is stale.
#define UW_NO_TOKEN ((uw_token){UINT64_MAX - 1})

// Always there, and never freed. Safe anywhere.
uw_token uw_token_root(void);

// One that nothing can cancel, for a wait that has to run its course. Always there, and never freed: to try
// either gives UW_INVALID_ARGUMENT. Safe anywhere.
static inline uw_token uw_token_never(void) {
    return (uw_token){UINT64_MAX - 2};
}

// A child of a cancelled token starts cancelled. Zeroed if there is no memory or `parent` is stale.
// Any thread.
#define uw_token_new(parent) uw_token_new_at((parent), UW_HERE)
uw_token uw_token_new_at(uw_token parent, uw_origin origin);

// The top of a tree of its own, which the root does not reach: for work that has to go on after a
// handled break. Zeroed if there is no memory. Any thread.
#define uw_token_new_detached() uw_token_new_detached_at(UW_HERE)
uw_token uw_token_new_detached_at(uw_origin origin);

// What the caller did before is visible to whoever sees the token cancelled. UW_NO_TOKEN gives
// UW_INVALID_ARGUMENT. Safe anywhere.
uw_status uw_token_cancel(uw_token token);

// Also true of a token that has been freed. Safe anywhere.
bool uw_token_is_cancelled(uw_token token);

// Its children pass to its parent. Waits that were given it return UW_STALE_HANDLE. The root gives
// UW_INVALID_ARGUMENT. Any thread.
uw_status uw_token_free(uw_token token);

static inline void uw_token_leave_scope_(const uw_token *token) {
    uw_token_free(*token);
}
