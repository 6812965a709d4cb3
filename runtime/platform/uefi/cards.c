#include "platform/uefi/cards.h"

// The IP4 Config2 protocol, which gnu-efi lacks.
#define CONFIGURATION_GUID \
    ((EFI_GUID){0x5b446ed1, 0xe30b, 0x4faa, {0x87, 0x1a, 0x36, 0x54, 0xec, 0xa3, 0x60, 0x80}})

enum setting { INTERFACE, POLICY };
enum policy { STATIC, DHCP };

struct configuration {
    EFI_STATUS (*set)(void *self, enum setting setting, UINTN size, void *data);
    EFI_STATUS (*get)(void *self, enum setting setting, UINTN *size, void *data);
};

struct interface {
    CHAR16 name[32];
    UINT8 type;
    UINT32 hardware_address_size;
    EFI_MAC_ADDRESS hardware_address;
    EFI_IPv4_ADDRESS address, mask;
    UINT32 routes_size;          // in bytes by the specification, but EDK II counts routes
    EFI_IP4_ROUTE_TABLE *routes; // they follow it
};

enum { MOST_ROUTES = 64 };

struct description {
    struct interface interface;
    EFI_IP4_ROUTE_TABLE routes[MOST_ROUTES];
    size_t route_count;
};

static EFI_GUID binding_guid = EFI_TCP4_SERVICE_BINDING_PROTOCOL;

static struct card {
    struct configuration *configuration;
    struct uw_uefi_child polled; // never configured, and only there for Poll
} cards[UW_UEFI_MOST_CARDS];
static size_t card_count;

size_t uw_uefi_card_count(void) {
    return card_count;
}

// The size that the answer needs tells how many routes there are, whichever way the firmware counts them.
// DHCP is kept from adding any between the two questions.
static bool describe(struct configuration *configuration, struct description *description) {
    EFI_TPL before = uw_uefi_raise_priority(TPL_CALLBACK);
    UINTN size = 0, room = offsetof(struct description, route_count);
    configuration->get(configuration, INTERFACE, &size, NULL);
    EFI_STATUS status = configuration->get(configuration, INTERFACE, &room, description);
    uw_uefi_boot->RestoreTPL(before);
    if (status != EFI_SUCCESS || size < sizeof(struct interface)) return false;
    size_t most = (size - sizeof(struct interface)) / sizeof(EFI_IP4_ROUTE_TABLE);
    description->route_count =
        description->interface.routes_size < most ? description->interface.routes_size : most;
    return true;
}

static int route_length(const struct description *description, const uw_address *peer) {
    int longest = -1;
    for (size_t i = 0; i < description->route_count; i++) {
        const EFI_IP4_ROUTE_TABLE *route = &description->interface.routes[i];
        uint32_t mask = uw_uefi_ipv4_number(route->SubnetMask.Addr);
        uint32_t apart = uw_uefi_ipv4_number(route->SubnetAddress.Addr) ^ uw_uefi_ipv4_number(peer->bytes);
        if (!(apart & mask) && __builtin_popcount(mask) > longest) longest = __builtin_popcount(mask);
    }
    return longest;
}

struct uw_uefi_card uw_uefi_describe_card(size_t number, const uw_address *peer) {
    struct configuration *configuration = cards[number].configuration;
    struct uw_uefi_card card = {.binding = cards[number].polled.binding, .route_length = -1};
    struct description answer;
    if (!describe(configuration, &answer)) return card;
    __builtin_memcpy(card.address.bytes, &answer.interface.address, sizeof answer.interface.address);
    card.has_address = uw_uefi_ipv4_number(card.address.bytes);
    if (card.has_address && peer) card.route_length = route_length(&answer, peer);
    enum policy policy = STATIC;
    if (!card.has_address) configuration->get(configuration, POLICY, &(UINTN){sizeof policy}, &policy);
    card.awaits_address = policy == DHCP;
    return card;
}

static uw_status add_card(EFI_HANDLE handle) {
    struct configuration *configuration = uw_uefi_protocol_of(handle, CONFIGURATION_GUID);
    if (!configuration || card_count == UW_UEFI_MOST_CARDS) return UW_OK;
    for (size_t i = 0; i < card_count; i++)
        if (cards[i].configuration == configuration) return UW_OK;
    uw_status status =
        uw_uefi_create_child(uw_uefi_protocol_of(handle, binding_guid), &cards[card_count].polled);
    if (status == UW_OK) cards[card_count++].configuration = configuration;
    return status;
}

// While any card has an address, the others are taken to have been left without on purpose.
static void ask_for_addresses(void) {
    for (size_t i = 0; i < card_count; i++)
        if (uw_uefi_describe_card(i, NULL).has_address) return;
    for (size_t i = 0; i < card_count; i++)
        if (!uw_uefi_describe_card(i, NULL).awaits_address)
            cards[i].configuration->set(cards[i].configuration, POLICY, sizeof(enum policy),
                                        &(enum policy){DHCP});
}

uw_status uw_uefi_find_cards(void) {
    EFI_HANDLE *handles;
    UINTN count;
    EFI_STATUS found = uw_uefi_boot->LocateHandleBuffer(ByProtocol, &binding_guid, NULL, &count, &handles);
    if (found != EFI_SUCCESS) return found == EFI_OUT_OF_RESOURCES ? UW_NO_MEMORY : UW_UNSUPPORTED;
    uw_status status = UW_OK;
    for (UINTN i = 0; i < count && status == UW_OK; i++) status = add_card(handles[i]);
    uw_uefi_boot->FreePool(handles);
    if (status != UW_OK) return status;
    ask_for_addresses();
    return card_count ? UW_OK : UW_UNSUPPORTED;
}

void uw_uefi_poll_cards(void) {
    for (size_t i = 0; i < card_count; i++) cards[i].polled.tcp->Poll(cards[i].polled.tcp);
}

void uw_uefi_release_cards(void) {
    while (card_count) uw_uefi_destroy_child(&cards[--card_count].polled);
}
