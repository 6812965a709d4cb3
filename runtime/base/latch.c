#include "base/latch.h"

void uw_latch_watch(struct uw_latch *latch, struct uw_watcher *watcher, void (*tell)(struct uw_watcher *)) {
    watcher->latch = latch;
    watcher->tell = tell;
    uw_list_append(&latch->watchers, &watcher->link);
    if (uw_latch_is_set(latch)) tell(watcher);
}

void uw_latch_unwatch(struct uw_watcher *watcher) {
    if (watcher->latch) uw_list_remove(&watcher->latch->watchers, &watcher->link);
    watcher->latch = NULL;
}

void uw_latch_set(struct uw_latch *latch) {
    // Pairs with the acquire in uw_latch_is_set: whoever sees it set sees what the caller did.
    atomic_store_explicit(&latch->is_set, true, memory_order_release);
    for (struct uw_link *link = latch->watchers.first; link; link = link->next) {
        struct uw_watcher *watcher = UW_CONTAINER(link, struct uw_watcher, link);
        watcher->tell(watcher);
    }
}

void uw_latch_clear(struct uw_latch *latch) {
    atomic_store_explicit(&latch->is_set, false, memory_order_relaxed);
}

void uw_latch_abandon(struct uw_latch *latch) {
    while (latch->watchers.first) {
        struct uw_watcher *watcher = UW_CONTAINER(latch->watchers.first, struct uw_watcher, link);
        uw_latch_unwatch(watcher);
        watcher->tell(watcher);
    }
}
