// A child of a TCP4 service binding, which is the firmware's socket, and the tokens that are lent to it.
#pragma once

#include <unweave/address.h>

#include "platform/uefi/firmware.h"

// Zeroed, it is none.
struct uw_uefi_child {
    EFI_SERVICE_BINDING *binding;
    EFI_HANDLE handle;
    EFI_TCP4 *tcp;
};

uw_status uw_uefi_create_child(EFI_SERVICE_BINDING *binding, struct uw_uefi_child *child);
struct uw_uefi_child uw_uefi_adopt_child(EFI_SERVICE_BINDING *binding, EFI_HANDLE handle);

// With the card's own address, and a `port` of 0 for any. A child with no `peer` listens. UW_PENDING if the
// card has no address yet.
uw_status uw_uefi_configure_child(const struct uw_uefi_child *child, uint16_t port, const uw_address *peer);

// One that is not configured has Tcp4StateClosed, and leaves the addresses as they were.
EFI_TCP4_CONNECTION_STATE uw_uefi_child_state(const struct uw_uefi_child *child);
void uw_uefi_child_addresses(const struct uw_uefi_child *child, uw_address *local, uw_address *peer);

// Both take back every token, and zero `child`. The second is for a connection, and resets it if it is open.
void uw_uefi_destroy_child(struct uw_uefi_child *child);
void uw_uefi_abort_child(struct uw_uefi_child *child);

// Zeroed, it is closed. It may be closed only once the firmware has given it back.
struct uw_uefi_token {
    union {
        EFI_TCP4_COMPLETION_TOKEN completion;
        EFI_TCP4_CONNECTION_TOKEN connect;
        EFI_TCP4_LISTEN_TOKEN accept;
        EFI_TCP4_IO_TOKEN transfer;
        EFI_TCP4_CLOSE_TOKEN close;
    };
    bool is_lent; // from uw_uefi_lend_token until uw_uefi_take_token
    atomic_bool is_complete;
};

// Set whenever the firmware completes a token.
extern atomic_bool uw_uefi_has_completions;

bool uw_uefi_open_token(struct uw_uefi_token *token);
void uw_uefi_close_token(struct uw_uefi_token *token);

// `status` is what the call that took the token returned. A refusal completes it at once, but a full queue
// leaves it not lent, to be offered again.
void uw_uefi_lend_token(struct uw_uefi_token *token, EFI_STATUS status);

// UW_PENDING unless it was lent and has completed. UW_CLOSED is the end of input.
uw_status uw_uefi_take_token(struct uw_uefi_token *token);
