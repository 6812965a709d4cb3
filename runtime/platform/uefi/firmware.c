#include "platform/uefi/firmware.h"

#include "platform/uefi/clock.h"
#include "platform/uefi/cores.h"

EFI_HANDLE uw_uefi_image;
EFI_SYSTEM_TABLE *uw_uefi_system;
EFI_BOOT_SERVICES *uw_uefi_boot;
void (*_Atomic uw_uefi_last_words)(void);

void uw_uefi_heed_last_words(void) {
    if (!atomic_load_explicit(&uw_uefi_last_words, memory_order_relaxed) || !uw_uefi_on_boot_core()) return;
    // Pairs with the release that set it: the function sees what it has to say.
    atomic_exchange_explicit(&uw_uefi_last_words, NULL, memory_order_acquire)();
}

void *uw_uefi_protocol_of(EFI_HANDLE handle, EFI_GUID guid) {
    void *interface = NULL;
    return uw_uefi_boot->HandleProtocol(handle, &guid, &interface) == EFI_SUCCESS ? interface : NULL;
}

void *uw_uefi_any_protocol(EFI_GUID guid) {
    void *interface = NULL;
    return uw_uefi_boot->LocateProtocol(&guid, NULL, &interface) == EFI_SUCCESS ? interface : NULL;
}

EFI_LOADED_IMAGE *uw_uefi_loaded_image(void) {
    return uw_uefi_protocol_of(uw_uefi_image, (EFI_GUID)EFI_LOADED_IMAGE_PROTOCOL_GUID);
}

EFI_SHELL_PROTOCOL *uw_uefi_shell(void) {
    return uw_uefi_any_protocol((EFI_GUID)EFI_SHELL_PROTOCOL_GUID);
}

EFI_SHELL_PARAMETERS_PROTOCOL *uw_uefi_shell_parameters(void) {
    return uw_uefi_protocol_of(uw_uefi_image, (EFI_GUID)EFI_SHELL_PARAMETERS_PROTOCOL_GUID);
}

// Firmware tells the priority only in passing, and it is never legal to "raise" it to a lower one.
EFI_TPL uw_uefi_priority(void) {
    EFI_TPL priority = uw_uefi_boot->RaiseTPL(TPL_HIGH_LEVEL);
    uw_uefi_boot->RestoreTPL(priority);
    return priority;
}

EFI_TPL uw_uefi_raise_priority(EFI_TPL least) {
    EFI_TPL priority = uw_uefi_priority();
    return uw_uefi_boot->RaiseTPL(priority > least ? priority : least);
}

uw_status uw_uefi_status(EFI_STATUS status) {
    switch (status) {
    case EFI_SUCCESS: return UW_OK;
    case EFI_OUT_OF_RESOURCES: return UW_NO_MEMORY;
    case EFI_INVALID_PARAMETER: return UW_INVALID_ARGUMENT;
    case EFI_NOT_FOUND: return UW_NOT_FOUND;
    case EFI_ACCESS_DENIED:
    case EFI_WRITE_PROTECTED:
    case EFI_SECURITY_VIOLATION: return UW_DENIED;
    default: return UW_IO_ERROR;
    }
}

// Another core cannot calibrate the clock, and a program cannot start one without this table.
void *uw_platform_system_table(void) {
    if (uw_uefi_on_boot_core()) uw_uefi_calibrate_clock();
    return uw_uefi_system;
}

void *uw_platform_image(void) {
    return uw_uefi_image;
}
