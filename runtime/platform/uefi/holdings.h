// What the back end has registered with the firmware. Nothing reclaims that when an image is unloaded, and
// the minimal stub closes nothing, so whatever is left is released at exit. Boot core only, never in a
// notify.
#pragma once

// The first member of what it stands for.
struct uw_uefi_holding {
    struct uw_uefi_holding *older;
    void (*release)(struct uw_uefi_holding *holding);
};

void uw_uefi_hold(struct uw_uefi_holding *holding, void (*release)(struct uw_uefi_holding *holding));

// Takes it off the list without releasing it. One that is not there is ignored.
void uw_uefi_forget(struct uw_uefi_holding *holding);

// Newest first.
void uw_uefi_release_holdings(void);
