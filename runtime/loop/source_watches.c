// Sources that the platform watches: keys and protocols. Each takes one item a turn, and stays ready until
// there are no more, which is what has the platform report it again.
#include "loop/source.h"

struct watch_source {
    struct uw_source_state source;
    struct uw_watch *watch;
};

static struct uw_watch **watch_of(struct uw_source_state *source) {
    return &UW_CONTAINER(source, struct watch_source, source)->watch;
}

static bool fire_key(struct uw_source_state *source) {
    uw_key key;
    source->is_due_again = uw_platform_next_key(*watch_of(source), &key);
    return !source->is_due_again || ((bool (*)(uw_key, void *))uw_source_callback(source))(key, source->data);
}

static bool fire_protocol(struct uw_source_state *source) {
    void *interface;
    source->is_due_again = uw_platform_next_interface(*watch_of(source), &interface);
    return !source->is_due_again ||
           ((bool (*)(void *, void *))uw_source_callback(source))(interface, source->data);
}

static void detach(struct uw_source_state *source) {
    if (!*watch_of(source)) return;
    uw_platform_unwatch(*watch_of(source));
    uw_loop_of(&source->job)->watch_count--;
}

// Watches for keys if `guid` is NULL.
static uw_status add(struct uw_source_request request, const struct uw_source_kind *kind,
                     const uw_guid *guid) {
    struct uw_source_state *source;
    uw_status status = uw_source_new(request, kind, sizeof(struct watch_source), &source);
    if (status) return status;
    struct uw_loop_state *loop = uw_loop_of(&source->job);
    struct uw_watch *watch;
    status = guid ? uw_platform_watch_protocol(&loop->inbox.poller, guid, &source->job, &watch)
                  : uw_platform_watch_keys(&loop->inbox.poller, &source->job, &watch);
    if (status) return uw_source_abandon(source, request, status);
    *watch_of(source) = watch;
    loop->watch_count++;
    return UW_OK;
}

uw_status uw_loop_add_key(uw_loop loop, bool (*callback)(uw_key key, void *data), void *data,
                          uw_source *handle) {
    static const struct uw_source_kind kind = {.name = "key", .fire = fire_key, .detach = detach};
    return add((struct uw_source_request){loop, (uw_any_callback)callback, data, handle}, &kind, NULL);
}

uw_status uw_loop_add_protocol(uw_loop loop, const uw_guid *guid,
                               bool (*callback)(void *interface, void *data), void *data, uw_source *handle) {
    static const struct uw_source_kind kind = {.name = "protocol", .fire = fire_protocol, .detach = detach};
    struct uw_source_request request = {loop, (uw_any_callback)callback, data, handle};
    return guid ? add(request, &kind, guid) : uw_source_abandon(NULL, request, UW_INVALID_ARGUMENT);
}
