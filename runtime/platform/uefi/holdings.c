#include "platform/uefi/holdings.h"

static struct uw_uefi_holding *newest;

void uw_uefi_hold(struct uw_uefi_holding *holding, void (*release)(struct uw_uefi_holding *holding)) {
    *holding = (struct uw_uefi_holding){newest, release};
    newest = holding;
}

void uw_uefi_forget(struct uw_uefi_holding *holding) {
    struct uw_uefi_holding **link = &newest;
    while (*link && *link != holding) link = &(*link)->older;
    if (*link) *link = holding->older;
}

void uw_uefi_release_holdings(void) {
    while (newest) {
        struct uw_uefi_holding *holding = newest;
        newest = holding->older;
        holding->release(holding);
    }
}
