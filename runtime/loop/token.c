// All under the lock. Whatever lies below a cancelled token is cancelled too.
#include "base/lock.h"
#include "lifecycle/exit.h"
#include "lifecycle/registry.h"
#include "loop/latches.h"

#define ROOT_HANDLE UINT64_MAX

struct token {
    struct uw_resource resource;
    struct uw_latch latch;
    struct token *parent;
    struct uw_link sibling;
    struct uw_list children;
};

// The root's latch is uw_shutdown, which the lifecycle sets. The watcher carries that down the tree.
static struct token root, never;
static struct uw_watcher root_watcher;

static struct uw_latch *latch_of(struct token *token) {
    return token == &root ? &uw_shutdown : &token->latch;
}

static struct token *token_at(struct uw_link *sibling) {
    return UW_CONTAINER(sibling, struct token, sibling);
}

// A walk with no recursion, since a tree can be as deep as it likes.
static void cancel_below(struct token *top) {
    for (struct uw_link *next = top->children.first; next;) {
        struct token *token = token_at(next);
        bool is_new = !uw_latch_is_set(&token->latch);
        if (is_new) uw_latch_set(&token->latch);
        next = is_new ? token->children.first : NULL;
        for (; !next && token != top; token = token->parent) next = token->sibling.next;
    }
}

static void cancel_below_root(struct uw_watcher *watcher) {
    (void)watcher;
    cancel_below(&root);
}

static void adopt(struct token *parent, struct token *child) {
    child->parent = parent;
    if (parent) uw_list_append(&parent->children, &child->sibling);
}

static void detach(void *object) {
    struct token *token = object;
    if (token->parent) uw_list_remove(&token->parent->children, &token->sibling);
    for (struct uw_link *link = token->children.first, *next; link; link = next) {
        next = link->next;
        adopt(token->parent, token_at(link));
    }
    uw_latch_abandon(&token->latch);
}

static const struct uw_resource_kind kind = {.name = "token", .detach = detach};

static bool is_root(uw_token handle) {
    return handle.id == UW_NO_TOKEN.id || handle.id == ROOT_HANDLE;
}

static struct token *find(uw_token handle) {
    if (handle.id == uw_token_never().id) return &never;
    return is_root(handle) ? &root : uw_resource_find(&kind, handle.id);
}

struct uw_latch *uw_token_latch(uw_token handle) {
    struct token *token = find(handle);
    return token ? latch_of(token) : NULL;
}

bool uw_token_is_under_root(uw_token handle) {
    const struct token *token = find(handle);
    while (token && token->parent) token = token->parent;
    return token == &root;
}

uw_token uw_token_root(void) {
    return (uw_token){ROOT_HANDLE};
}

uw_token uw_token_new_detached_at(uw_origin origin) {
    struct token *token = uw_resource_new(&kind, sizeof *token, 0, origin);
    return (uw_token){token ? token->resource.handle : 0};
}

uw_token uw_token_new_at(uw_token parent_handle, uw_origin origin) {
    struct token *token = uw_resource_new(&kind, sizeof *token, 0, origin);
    if (!token) return (uw_token){0};
    uw_lock();
    if (!root_watcher.latch) uw_latch_watch(&uw_shutdown, &root_watcher, cancel_below_root);
    struct token *parent = find(parent_handle);
    adopt(parent, token);
    if (parent && uw_latch_is_set(latch_of(parent))) uw_latch_set(&token->latch);
    uw_unlock();
    if (parent) return (uw_token){token->resource.handle};
    uw_resource_free(&kind, token->resource.handle);
    return (uw_token){0};
}

uw_status uw_token_cancel(uw_token handle) {
    if (handle.id == UW_NO_TOKEN.id || handle.id == uw_token_never().id) return UW_INVALID_ARGUMENT;
    uw_lock();
    struct token *token = find(handle);
    if (token && !uw_latch_is_set(latch_of(token))) {
        uw_latch_set(latch_of(token));
        if (token != &root) cancel_below(token);
    }
    uw_unlock();
    return token ? UW_OK : UW_STALE_HANDLE;
}

bool uw_token_is_cancelled(uw_token token) {
    if (is_root(token)) return uw_latch_is_set(&uw_shutdown);
    uw_lock();
    struct uw_latch *latch = uw_token_latch(token);
    bool is_cancelled = !latch || uw_latch_is_set(latch);
    uw_unlock();
    return is_cancelled;
}

uw_status uw_token_free(uw_token token) {
    return is_root(token) || token.id == uw_token_never().id ? UW_INVALID_ARGUMENT
                                                             : uw_resource_free(&kind, token.id);
}
