// The image's way to the firmware, and the rule of priorities that the back end keeps.
//
//   TPL_APPLICATION   the program
//   TPL_CALLBACK      on_break, and all console output
//   TPL_NOTIFY        uw_platform_mask, and the highest notify that may call the runtime
#pragma once

#include <efi.h>

#include "platform/platform.h"

// Set before any constructor runs.
extern EFI_HANDLE uw_uefi_image;
extern EFI_SYSTEM_TABLE *uw_uefi_system;
extern EFI_BOOT_SERVICES *uw_uefi_boot;

// Never NULL.
extern const struct uw_platform_hooks *uw_uefi_hooks;

// Set by a core that has found that the program cannot go on. The boot core calls it when it next waits.
extern void (*_Atomic uw_uefi_last_words)(void);
void uw_uefi_heed_last_words(void);

// All that follows is for the boot core only. These return NULL if there is none.
void *uw_uefi_protocol_of(EFI_HANDLE handle, EFI_GUID guid);
void *uw_uefi_any_protocol(EFI_GUID guid);
EFI_LOADED_IMAGE *uw_uefi_loaded_image(void);
EFI_SHELL_PROTOCOL *uw_uefi_shell(void);
EFI_SHELL_PARAMETERS_PROTOCOL *uw_uefi_shell_parameters(void);

EFI_TPL uw_uefi_priority(void);

// Raises the priority to `least` unless it is higher. Give the result to RestoreTPL.
EFI_TPL uw_uefi_raise_priority(EFI_TPL least);

uw_status uw_uefi_status(EFI_STATUS status);
