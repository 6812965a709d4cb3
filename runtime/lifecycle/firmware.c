#include <unweave/firmware.h>

#include "base/lock.h"
#include "base/services.h"
#include "lifecycle/registry.h"
#include "platform/platform.h"

struct protocol {
    struct uw_resource resource;
    struct uw_installation *installation; // NULL while a thread is uninstalling it
};

static void close_protocol(uint64_t handle) {
    uw_protocol_uninstall((uw_protocol){handle});
}

static const struct uw_resource_kind kind = {.name = "protocol", .close = close_protocol};

uw_protocol uw_protocol_install_at(const uw_guid *guid, void *interface, uw_origin origin) {
    struct protocol *protocol = guid ? uw_resource_new(&kind, sizeof *protocol, 0, origin) : NULL;
    if (!protocol) return (uw_protocol){0};
    uint64_t handle = protocol->resource.handle;
    if (!uw_platform_install(guid, interface, &protocol->installation)) return (uw_protocol){handle};
    uw_resource_free(&kind, handle);
    return (uw_protocol){0};
}

uw_status uw_protocol_uninstall(uw_protocol handle) {
    if (handle.id && !uw_require_services("uninstalls a protocol")) return UW_WRONG_CONTEXT;
    uw_lock();
    struct protocol *protocol = uw_resource_find(&kind, handle.id);
    struct uw_installation *installation = protocol ? protocol->installation : NULL;
    if (installation) protocol->installation = NULL;
    uw_unlock();
    if (!installation) return uw_resource_refuse_free(&kind, handle.id);
    uw_status status = uw_platform_uninstall(installation);
    if (!status) return uw_resource_free(&kind, handle.id);
    uw_lock();
    protocol->installation = installation;
    uw_unlock();
    return status;
}

void *uw_firmware_system_table(void) {
    return uw_platform_system_table();
}

void *uw_firmware_image(void) {
    return uw_platform_image();
}
