// Watches for keys and protocols. None has a notify function: the poller looks at each on every tick.
#include "platform/uefi/watches.h"

#include "platform/uefi/cores.h"
#include "platform/uefi/firmware.h"
#include "platform/uefi/holdings.h"
#include "platform/uefi/keyboard.h"

struct uw_watch {
    struct uw_uefi_holding holding;
    struct uw_poller *poller;
    struct uw_watch *next;
    void *cookie;
    bool is_reported;
    EFI_EVENT was_installed; // NULL in a watch for keys
    EFI_GUID guid;
    void *registration;
};

// Closing the event also ends its registration.
static void release(struct uw_uefi_holding *holding) {
    struct uw_watch *watch = (struct uw_watch *)holding;
    if (watch->was_installed) uw_uefi_boot->CloseEvent(watch->was_installed);
    uw_platform_free(watch);
}

static struct uw_watch *add_watch(struct uw_poller *poller, void *cookie) {
    struct uw_watch *watch = uw_platform_allocate(sizeof *watch);
    if (!watch) return NULL;
    *watch = (struct uw_watch){.poller = poller, .cookie = cookie};
    uw_uefi_hold(&watch->holding, release);
    struct uw_watch **link = &poller->watches;
    while (*link) link = &(*link)->next;
    *link = watch;
    return watch;
}

void uw_platform_unwatch(struct uw_watch *watch) {
    struct uw_watch **link = &watch->poller->watches;
    while (*link != watch) link = &(*link)->next;
    *link = watch->next;
    uw_uefi_forget(&watch->holding);
    release(&watch->holding);
}

uw_status uw_platform_watch_keys(struct uw_poller *poller, void *cookie, struct uw_watch **watch) {
    *watch = add_watch(poller, cookie);
    return *watch ? UW_OK : UW_NO_MEMORY;
}

// A new registration starts with the interfaces that are already there, so we skip those, with no notify
// able to install another meanwhile.
static bool register_for_installs(struct uw_watch *watch) {
    if (uw_uefi_boot->CreateEvent(0, 0, NULL, NULL, &watch->was_installed) != EFI_SUCCESS) return false;
    uw_platform_mask();
    bool is_registered = uw_uefi_boot->RegisterProtocolNotify(&watch->guid, watch->was_installed,
                                                              &watch->registration) == EFI_SUCCESS;
    void *interface;
    while (is_registered && uw_platform_next_interface(watch, &interface)) continue;
    uw_platform_unmask();
    return is_registered;
}

uw_status uw_platform_watch_protocol(struct uw_poller *poller, const uw_guid *guid, void *cookie,
                                     struct uw_watch **watch) {
    *watch = add_watch(poller, cookie);
    if (!*watch) return UW_NO_MEMORY;
    __builtin_memcpy(&(*watch)->guid, guid, sizeof *guid);
    if (register_for_installs(*watch)) return UW_OK;
    uw_platform_unwatch(*watch);
    *watch = NULL;
    return UW_NO_MEMORY;
}

bool uw_platform_next_key(struct uw_watch *watch, uw_key *key) {
    if (uw_uefi_on_boot_core() && uw_uefi_take_key(key)) return true;
    watch->is_reported = false;
    return false;
}

bool uw_platform_next_interface(struct uw_watch *watch, void **interface) {
    if (uw_uefi_on_boot_core() &&
        uw_uefi_boot->LocateProtocol(&watch->guid, watch->registration, interface) == EFI_SUCCESS)
        return true;
    watch->is_reported = false;
    return false;
}

uw_status uw_platform_watch_descriptor(struct uw_poller *poller, int descriptor, void *cookie,
                                       struct uw_watch **watch) {
    (void)poller, (void)descriptor, (void)cookie, (void)watch;
    return UW_UNSUPPORTED;
}

unsigned uw_platform_next_edges(struct uw_watch *watch) {
    (void)watch;
    return 0;
}

static bool is_ready(const struct uw_watch *watch) {
    return watch->was_installed ? uw_uefi_boot->CheckEvent(watch->was_installed) == EFI_SUCCESS
                                : uw_uefi_has_key();
}

size_t uw_uefi_ready_watches(struct uw_poller *poller, void **cookies, size_t capacity) {
    size_t count = 0;
    for (struct uw_watch *watch = poller->watches; watch && count < capacity; watch = watch->next) {
        if (watch->is_reported || !is_ready(watch)) continue;
        watch->is_reported = true;
        cookies[count++] = watch->cookie;
    }
    return count;
}
