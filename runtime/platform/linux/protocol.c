// Protocols: a table of what this process has installed.
#include "platform/linux/linux.h"

#include <stdlib.h>
#include <string.h>

struct uw_installation {
    struct uw_installation *older, *newer;
    uint64_t serial;
    uw_guid guid;
    void *interface;
};

struct protocol_watch {
    struct uw_watch watch;
    struct protocol_watch *next;
    uw_guid guid;
    uint64_t seen_serial; // it is done with this installation and all before
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; // guards the three below
static struct uw_installation *newest;
static struct protocol_watch *watches;
static uint64_t last_serial;

static bool is_same(const uw_guid *one, const uw_guid *other) {
    return !memcmp(one, other, sizeof *one);
}

uw_status uw_platform_install(const uw_guid *guid, void *interface, struct uw_installation **installation) {
    struct uw_installation *added = malloc(sizeof *added);
    if (!added) return UW_NO_MEMORY;
    pthread_mutex_lock(&lock);
    *added = (struct uw_installation){
        .older = newest, .serial = ++last_serial, .guid = *guid, .interface = interface};
    if (newest) newest->newer = added;
    *installation = newest = added;
    for (struct protocol_watch *each = watches; each; each = each->next)
        if (is_same(&each->guid, guid)) uw_linux_make_ready(&each->watch);
    pthread_mutex_unlock(&lock);
    return UW_OK;
}

uw_status uw_platform_uninstall(struct uw_installation *installation) {
    pthread_mutex_lock(&lock);
    if (installation->older) installation->older->newer = installation->newer;
    *(installation->newer ? &installation->newer->older : &newest) = installation->older;
    pthread_mutex_unlock(&lock);
    free(installation);
    return UW_OK;
}

static void detach(struct uw_watch *watch) {
    pthread_mutex_lock(&lock);
    struct protocol_watch **link = &watches;
    while (&(*link)->watch != watch) link = &(*link)->next;
    *link = (*link)->next;
    pthread_mutex_unlock(&lock);
}

uw_status uw_platform_watch_protocol(struct uw_poller *poller, const uw_guid *guid, void *cookie,
                                     struct uw_watch **watch) {
    struct protocol_watch *added = malloc(sizeof *added);
    if (!added) return UW_NO_MEMORY;
    *added = (struct protocol_watch){
        .watch = {.poller = poller, .cookie = cookie, .detach = detach, .descriptor = -1}, .guid = *guid};
    pthread_mutex_lock(&lock);
    added->seen_serial = last_serial;
    added->next = watches;
    watches = added;
    pthread_mutex_unlock(&lock);
    *watch = &added->watch;
    return UW_OK;
}

bool uw_platform_next_interface(struct uw_watch *watch, void **interface) {
    struct protocol_watch *own = (struct protocol_watch *)watch;
    const struct uw_installation *oldest = NULL;
    pthread_mutex_lock(&lock);
    for (const struct uw_installation *each = newest; each && each->serial > own->seen_serial;
         each = each->older)
        if (is_same(&each->guid, &own->guid)) oldest = each;
    own->seen_serial = oldest ? oldest->serial : last_serial;
    if (oldest)
        *interface = oldest->interface;
    else
        uw_linux_rearm(watch);
    pthread_mutex_unlock(&lock);
    return oldest;
}
