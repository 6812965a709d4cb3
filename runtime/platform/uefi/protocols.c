#include "platform/uefi/firmware.h"
#include "platform/uefi/holdings.h"

struct uw_installation {
    struct uw_uefi_holding holding;
    EFI_HANDLE handle;
    EFI_GUID guid;
    void *interface;
};

static void release(struct uw_uefi_holding *holding) {
    struct uw_installation *installation = (struct uw_installation *)holding;
    if (uw_platform_uninstall(installation) != UW_OK) uw_platform_free(installation);
}

uw_status uw_platform_install(const uw_guid *guid, void *interface, struct uw_installation **installation) {
    struct uw_installation *made = uw_platform_allocate(sizeof *made);
    if (!made) return UW_NO_MEMORY;
    *made = (struct uw_installation){.interface = interface};
    __builtin_memcpy(&made->guid, guid, sizeof *guid);
    EFI_STATUS status =
        uw_uefi_boot->InstallProtocolInterface(&made->handle, &made->guid, EFI_NATIVE_INTERFACE, interface);
    if (status != EFI_SUCCESS) {
        uw_platform_free(made);
        return uw_uefi_status(status);
    }
    uw_uefi_hold(&made->holding, release);
    *installation = made;
    return UW_OK;
}

// Any other error means that somebody else has already removed it.
uw_status uw_platform_uninstall(struct uw_installation *installation) {
    if (uw_uefi_boot->UninstallProtocolInterface(installation->handle, &installation->guid,
                                                 installation->interface) == EFI_ACCESS_DENIED)
        return UW_DENIED;
    uw_uefi_forget(&installation->holding);
    uw_platform_free(installation);
    return UW_OK;
}
