// One side of one connection, on a fiber, against another implementation. The environment has its settings,
// and it prints how the connection ended. This is linked with --wrap, to report each receive's size on
// RECEIVES_TO.
#include "tls_case.h"

uw_status __real_uw_platform_receive(void *socket, void *buffer, size_t capacity, size_t *size);
uw_status __wrap_uw_platform_receive(void *socket, void *buffer, size_t capacity, size_t *size) {
    uw_status status = __real_uw_platform_receive(socket, buffer, getenv("SIPS") ? 1 : capacity, size);
    const char *descriptor = getenv("RECEIVES_TO");
    if (!status && descriptor) put(atoi(descriptor), *size == 1 ? "1" : "+");
    return status;
}

static uw_pem pem_from(const char *variable) {
    const char *value = getenv(variable);
    return value && strchr(value, '\n') ? (uw_pem){.text = value} : (uw_pem){.path = value};
}

static void tell_end(uw_status status, uw_tls_reason reason) {
    uw_printf("%s | %s\n", uw_status_name(status), reason.text);
}

// A failure has to last.
static void conclude(uw_tcp tcp, uw_status status) {
    assert(end_of(tcp) == status);
    if (status != UW_CLOSED) assert(uw_tcp_write(tcp, "x", 1, NULL, PATIENTLY) == status);
    tell_end(status, uw_tls_explain(tcp, status));
    OK(uw_tcp_close(tcp));
}

static void echo(void) {
    uw_tls_server_settings settings = {pem_from("CERTIFICATE"), pem_from("KEY"), pem_from("ROOTS")};
    UW_SCOPED(uw_tls) tls;
    OK(uw_tls_new_server(&settings, &tls, NULL));
    UW_SCOPED(uw_listener) listener = listen_and_tell();
    OK(uw_tls_secure_listener(tls, listener));
    uw_tcp tcp;
    OK(uw_tcp_accept(listener, &tcp, PATIENTLY));
    static char buffer[700];
    size_t size;
    uw_status status;
    while (!(status = uw_tcp_read(tcp, buffer, sizeof buffer, &size, PATIENTLY)))
        if ((status = uw_tcp_write(tcp, buffer, size, NULL, PATIENTLY))) break;
    conclude(tcp, status);
}

// Sends a line, and prints all that comes back.
static void ask(void) {
    uw_tls_client_settings settings = {pem_from("ROOTS"), pem_from("CERTIFICATE"), pem_from("KEY"),
                                       getenv("TRUSTS_ANYONE")};
    UW_SCOPED(uw_tls) tls;
    OK(uw_tls_new_client(&settings, &tls, NULL));
    uw_tcp tcp;
    uw_tls_reason reason;
    uw_status status =
        uw_tls_connect(tls, address_from_environment(), getenv("HOST"), &tcp, &reason, PATIENTLY);
    if (status) {
        tell_end(status, reason);
        return;
    }
    assert(!*reason.text);
    uw_tcp_write(tcp, "ping\n", 5, NULL, PATIENTLY); // if it fails, the read says why
    static char buffer[700];
    for (size_t size; !(status = uw_tcp_read(tcp, buffer, sizeof buffer, &size, PATIENTLY));)
        uw_printf("%.*s", (int)size, buffer);
    conclude(tcp, status);
}

enum { PAINTED = 56 * 1024, PAINT = 0xa5 };

// Both have the same frame, which `side` overwrites in between.
__attribute__((noinline)) static size_t paint_or_measure(bool paints) {
    unsigned char frame[PAINTED];
    volatile unsigned char *bytes = frame;
    __asm__ volatile("" : "+r"(bytes) : : "memory");
    size_t untouched = 0;
    for (size_t i = 0; paints && i < PAINTED; i++) bytes[i] = PAINT;
    // NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult)
    while (untouched < PAINTED && bytes[untouched] == PAINT) untouched++;
    return PAINTED - untouched;
}

FIBER(take_side) {
    bool measures = getenv("MEASURES_STACK");
    if (measures) paint_or_measure(true);
    argument ? echo() : ask();
    if (measures) uw_printf("%zu\n", paint_or_measure(false));
    return NULL;
}

CASE(server, driven) {
    result_of(start("server", take_side, true));
}

CASE(client, driven) {
    result_of(start("client", take_side, false));
}
