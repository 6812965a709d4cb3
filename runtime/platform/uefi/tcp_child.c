#include "platform/uefi/tcp_child.h"

// gnu-efi lacks these.
#define NETWORK_UNREACHABLE EFIERR(100)
#define HOST_UNREACHABLE EFIERR(101)
#define PROTOCOL_UNREACHABLE EFIERR(102)
#define PORT_UNREACHABLE EFIERR(103)

enum { TIME_TO_LIVE = 64, WINDOW_SIZE = 64 * 1024, CLOSING_SECONDS = 120 };

atomic_bool uw_uefi_has_completions;

uw_status uw_uefi_create_child(EFI_SERVICE_BINDING *binding, struct uw_uefi_child *child) {
    EFI_HANDLE handle = NULL;
    EFI_STATUS status = binding->CreateChild(binding, &handle);
    if (status != EFI_SUCCESS) return status == EFI_OUT_OF_RESOURCES ? UW_NO_MEMORY : UW_IO_ERROR;
    *child = uw_uefi_adopt_child(binding, handle);
    return UW_OK;
}

struct uw_uefi_child uw_uefi_adopt_child(EFI_SERVICE_BINDING *binding, EFI_HANDLE handle) {
    return (struct uw_uefi_child){binding, handle, uw_uefi_protocol_of(handle, (EFI_GUID)EFI_TCP4_PROTOCOL)};
}

uw_status uw_uefi_configure_child(const struct uw_uefi_child *child, uint16_t port, const uw_address *peer) {
    // Without a time to wait, EDK II would end a read in the same way for the peer's FIN as for a reset.
    EFI_TCP4_OPTION options = {.ReceiveBufferSize = WINDOW_SIZE,
                               .SendBufferSize = WINDOW_SIZE,
                               .FinTimeout = CLOSING_SECONDS,
                               .TimeWaitTimeout = CLOSING_SECONDS};
    EFI_TCP4_CONFIG_DATA settings = {.TimeToLive = TIME_TO_LIVE,
                                     .AccessPoint = {.UseDefaultAddress = TRUE, .StationPort = port},
                                     .ControlOption = &options};
    if (peer) {
        __builtin_memcpy(&settings.AccessPoint.RemoteAddress, peer->bytes, sizeof(EFI_IPv4_ADDRESS));
        settings.AccessPoint.RemotePort = peer->port;
        settings.AccessPoint.ActiveFlag = TRUE;
    }
    EFI_STATUS status = child->tcp->Configure(child->tcp, &settings);
    if (status == EFI_UNSUPPORTED) {
        settings.ControlOption = NULL; // for the driver's own
        status = child->tcp->Configure(child->tcp, &settings);
    }
    switch (status) {
    case EFI_SUCCESS: return UW_OK;
    case EFI_NO_MAPPING: return UW_PENDING;
    case EFI_OUT_OF_RESOURCES: return UW_NO_MEMORY;
    // The port is taken, or the peer is a broadcast address.
    case EFI_INVALID_PARAMETER: return peer ? UW_UNREACHABLE : UW_BUSY;
    default: return UW_IO_ERROR;
    }
}

EFI_TCP4_CONNECTION_STATE uw_uefi_child_state(const struct uw_uefi_child *child) {
    EFI_TCP4_CONNECTION_STATE state = Tcp4StateClosed;
    child->tcp->GetModeData(child->tcp, &state, NULL, NULL, NULL, NULL);
    return state;
}

void uw_uefi_child_addresses(const struct uw_uefi_child *child, uw_address *local, uw_address *peer) {
    EFI_TCP4_CONFIG_DATA settings = {0};
    if (child->tcp->GetModeData(child->tcp, NULL, &settings, NULL, NULL, NULL) != EFI_SUCCESS) return;
    *local = (uw_address){.port = settings.AccessPoint.StationPort};
    *peer = (uw_address){.port = settings.AccessPoint.RemotePort};
    __builtin_memcpy(local->bytes, &settings.AccessPoint.StationAddress, sizeof(EFI_IPv4_ADDRESS));
    __builtin_memcpy(peer->bytes, &settings.AccessPoint.RemoteAddress, sizeof(EFI_IPv4_ADDRESS));
}

void uw_uefi_destroy_child(struct uw_uefi_child *child) {
    if (!child->handle) return;
    child->tcp->Configure(child->tcp, NULL);
    child->binding->DestroyChild(child->binding, child->handle);
    *child = (struct uw_uefi_child){0};
}

// To destroy it is not enough: that tells the peer nothing.
void uw_uefi_abort_child(struct uw_uefi_child *child) {
    struct uw_uefi_token token = {.close.AbortOnClose = TRUE};
    if (child->handle && uw_uefi_open_token(&token)) child->tcp->Close(child->tcp, &token.close);
    uw_uefi_destroy_child(child);
    uw_uefi_close_token(&token);
}

static void complete(EFI_EVENT event, void *data) {
    (void)event;
    struct uw_uefi_token *token = data;
    // Pairs with the acquire in uw_uefi_take_token, which this may interrupt.
    atomic_store_explicit(&token->is_complete, true, memory_order_release);
    atomic_store_explicit(&uw_uefi_has_completions, true, memory_order_relaxed);
}

bool uw_uefi_open_token(struct uw_uefi_token *token) {
    return uw_uefi_boot->CreateEvent(EVT_NOTIFY_SIGNAL, TPL_CALLBACK, complete, token,
                                     &token->completion.Event) == EFI_SUCCESS;
}

void uw_uefi_close_token(struct uw_uefi_token *token) {
    if (token->completion.Event) uw_uefi_boot->CloseEvent(token->completion.Event);
}

void uw_uefi_lend_token(struct uw_uefi_token *token, EFI_STATUS status) {
    token->is_lent = status != EFI_NOT_READY;
    if (status == EFI_SUCCESS || !token->is_lent) return;
    token->completion.Status = status;
    atomic_store_explicit(&token->is_complete, true, memory_order_relaxed);
}

uw_status uw_uefi_take_token(struct uw_uefi_token *token) {
    // Pairs with the release in complete: the token's status and bytes are there.
    if (!atomic_load_explicit(&token->is_complete, memory_order_acquire)) return UW_PENDING;
    atomic_store_explicit(&token->is_complete, false, memory_order_relaxed);
    token->is_lent = false;
    switch (token->completion.Status) {
    case EFI_SUCCESS: return UW_OK;
    case EFI_CONNECTION_FIN: return UW_CLOSED;
    case EFI_OUT_OF_RESOURCES: return UW_NO_MEMORY;
    case EFI_CONNECTION_REFUSED:
    case PROTOCOL_UNREACHABLE:
    case PORT_UNREACHABLE: return UW_REFUSED;
    // The last two come when the firmware has dropped the connection itself, or had already.
    case EFI_CONNECTION_RESET:
    case EFI_ABORTED:
    case EFI_ACCESS_DENIED: return UW_RESET;
    case EFI_TIMEOUT:
    case EFI_NO_MAPPING:
    case EFI_NO_MEDIA:
    case EFI_ICMP_ERROR:
    case NETWORK_UNREACHABLE:
    case HOST_UNREACHABLE: return UW_UNREACHABLE;
    default: return UW_IO_ERROR;
    }
}
