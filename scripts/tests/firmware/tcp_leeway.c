// Has the first card's drivers do what the specification allows and EDK II never does: give the size of the
// route table in bytes, take no options, and find their queues full at every other call.
#include "images.h"
#include "raw.h"

#define CONFIGURATION_GUID \
    ((EFI_GUID){0x5b446ed1, 0xe30b, 0x4faa, {0x87, 0x1a, 0x36, 0x54, 0xec, 0xa3, 0x60, 0x80}})

enum { INTERFACE = 0, ROUTE_TABLE_SIZE_OFFSET = 112, PORT = 7000 };

static struct configuration {
    void *set;
    EFI_STATUS (*get)(void *self, int setting, UINTN *size, void *data);
} real_configuration;
static EFI_SERVICE_BINDING real_binding;
static EFI_TCP4 real_tcp;
static unsigned connects, transmits, receives;

// What lies past the answer is zeroed, and so would pass for a route to everywhere.
static EFI_STATUS get_setting(void *self, int setting, UINTN *size, void *data) {
    if (*size) __builtin_memset(data, 0, *size);
    EFI_STATUS status = real_configuration.get(self, setting, size, data);
    if (status == EFI_SUCCESS && setting == INTERFACE)
        *(UINT32 *)((char *)data + ROUTE_TABLE_SIZE_OFFSET) *= sizeof(EFI_IP4_ROUTE_TABLE);
    return status;
}

static EFI_STATUS configure(EFI_TCP4 *tcp, EFI_TCP4_CONFIG_DATA *settings) {
    connects += settings && settings->AccessPoint.ActiveFlag;
    return settings && settings->ControlOption ? EFI_UNSUPPORTED : real_tcp.Configure(tcp, settings);
}

static EFI_STATUS transmit(EFI_TCP4 *tcp, EFI_TCP4_IO_TOKEN *token) {
    return ++transmits % 2 ? EFI_NOT_READY : real_tcp.Transmit(tcp, token);
}

static EFI_STATUS receive(EFI_TCP4 *tcp, EFI_TCP4_IO_TOKEN *token) {
    return ++receives % 2 ? EFI_NOT_READY : real_tcp.Receive(tcp, token);
}

static EFI_STATUS create_child(EFI_SERVICE_BINDING *binding, EFI_HANDLE *child) {
    EFI_STATUS status = real_binding.CreateChild(binding, child);
    if (status != EFI_SUCCESS) return status;
    EFI_TCP4 *tcp = protocol_of(services(), *child, (EFI_GUID)EFI_TCP4_PROTOCOL);
    real_tcp = *tcp;
    tcp->Configure = configure;
    tcp->Transmit = transmit; // a listener's connections inherit these
    tcp->Receive = receive;
    return status;
}

static uw_status echo(uw_listener listener) {
    UW_SCOPED(uw_tcp) tcp = {0};
    say("ready");
    uw_status status = uw_tcp_accept(listener, &tcp, UW_FOREVER, UW_NO_TOKEN);
    char bytes[4];
    for (size_t size; !status;) {
        status = uw_tcp_read(tcp, bytes, sizeof bytes, &size, UW_FOREVER, UW_NO_TOKEN);
        if (!status) status = uw_tcp_write(tcp, bytes, size, NULL, UW_FOREVER, UW_NO_TOKEN);
    }
    return status;
}

int main(void) {
    struct configuration *configuration = find_protocol(CONFIGURATION_GUID);
    EFI_SERVICE_BINDING *binding = find_protocol((EFI_GUID)EFI_TCP4_SERVICE_BINDING_PROTOCOL);
    real_configuration = *configuration;
    real_binding = *binding;
    configuration->get = get_setting;
    binding->CreateChild = create_child;

    UW_SCOPED(uw_tcp) far = {0};
    report("connect", uw_tcp_connect((uw_address){.bytes = {10, 0, 9, 100}, .port = PORT}, &far, UW_FOREVER,
                                     UW_NO_TOKEN));
    uw_printf("attempts: %u\n", connects);
    UW_SCOPED(uw_listener) listener = {0};
    uw_status status = uw_tcp_listen((uw_address){.port = PORT}, &listener);
    report("echo", status ? status : echo(listener));
    uw_printf("queues were full: %d\n", transmits > 1 && receives > 1);

    *configuration = real_configuration;
    *binding = real_binding;
    return 0;
}
