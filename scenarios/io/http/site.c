// The server that these scenarios' peers talk to. Its arguments are settings, such as `grace=2000` in
// milliseconds, and ways to run it. A path that has no route is answered with itself.
#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <unweave/unweave.h>

#define MS UW_MILLISECOND
#define MUST(call) assert((call) == UW_OK)

static char **arguments;
static uw_listener listener;
static uw_token stop;
static uw_event released;
static atomic_uint handlers; // that are running

// 0 unless there is a `name=number`; a bare name is 1.
static uint64_t given(const char *name) {
    for (char **word = arguments; *word; word++)
        if (strcspn(*word, "=") == strlen(name) && !strncmp(*word, name, strlen(name)))
            return strchr(*word, '=') ? strtoull(strchr(*word, '=') + 1, NULL, 10) : 1;
    return 0;
}

static uint64_t time_given(const char *name) {
    return given("patient") ? UW_FOREVER : given(name) * MS;
}

static uw_status answer(uw_http_request *request, const char *text) {
    return uw_http_respond(request, NULL, text, strlen(text));
}

static uw_status tell(const char *what, uw_status status) {
    uw_printf("%s: %s\n", what, uw_status_name(status));
    return status;
}

// ---- Requests

static uw_status describe(uw_http_request *request) {
    char text[200];
    const char *first = uw_http_find_header(request, "x-NOTE");
    uw_http_header last = request->headers[request->header_count - 1];
    assert(!uw_http_find_header(request, "X-Not") && request->peer.bytes[0] == 127 && request->peer.port);
    snprintf(text, sizeof text, "%s|%s|%s|%u|%s|%s=%s", request->method, request->target, request->host,
             request->minor_version, first, last.name, last.value);
    return answer(request, text);
}

// It is careless on purpose, and answers however the body ended. The head has to outlast the reads.
static uw_status echo(uw_http_request *request) {
    char body[12000];
    size_t total = 0, size;
    uw_status status;
    while (!(status = uw_http_read(request, body + total, total ? sizeof body - total : 3, &size)))
        total += size;
    assert(!size && uw_http_read(request, body, 1, &size) == status);
    assert(!strcmp(request->target, "/echo") && !strcmp(request->host, "a"));
    uw_status answered = uw_http_respond(request, NULL, body, total);
    assert(status == UW_CLOSED || answered == status);
    if (status != UW_CLOSED && given("tell")) tell("echo", status);
    return UW_OK;
}

// The answer begins before the body is read. This too is careless.
static uw_status relay(uw_http_request *request) {
    uw_http_begin(request, NULL, UW_HTTP_UNKNOWN_LENGTH);
    char byte;
    for (size_t size; !uw_http_read(request, &byte, 1, &size);) uw_http_write(request, &byte, size);
    return UW_OK;
}

// ---- Answers

static uw_status in_pieces(uw_http_request *request, uint64_t length) {
    uw_status status = uw_http_begin(request, NULL, length);
    if (!status) status = uw_http_write(request, "ab", 2);
    if (!status) status = uw_http_write(request, NULL, 0);
    return status ? status : uw_http_write(request, "0123456789", 10);
}

static uw_status chunked(uw_http_request *request) {
    return in_pieces(request, UW_HTTP_UNKNOWN_LENGTH);
}

static uw_status counted(uw_http_request *request) {
    return in_pieces(request, 12);
}

static uw_status too_short(uw_http_request *request) {
    return in_pieces(request, 13);
}

static uw_status fails(uw_http_request *request) {
    chunked(request);
    return UW_IO_ERROR;
}

static uw_status silent(uw_http_request *request) {
    (void)request;
    return UW_OK;
}

// The query is the code. After a 1xx comes a 200.
static uw_status with_code(uw_http_request *request) {
    unsigned code = strtoul(strchr(request->target, '?') + 1, NULL, 10);
    uw_status status = uw_http_respond(request, &(uw_http_response){.code = code}, "body", 4);
    return status || code >= 200 ? status : answer(request, "after");
}

static uw_status upgrade(uw_http_request *request) {
    uw_http_header offer = {"upgrade", "TLS/1.3"};
    return uw_http_respond(request, &(uw_http_response){426, .headers = &offer, .header_count = 1}, NULL, 0);
}

static uw_status large(uw_http_request *request) {
    char body[10000];
    for (size_t i = 0; i < sizeof body; i++) body[i] = '0' + i % 10;
    return uw_http_respond(request, NULL, body, sizeof body);
}

static uw_status endless(uw_http_request *request) {
    static const char piece[500];
    uint64_t start_ns = uw_now_ns();
    uw_status status = uw_http_begin(request, NULL, UW_HTTP_UNKNOWN_LENGTH);
    while (!status) status = uw_http_write(request, piece, sizeof piece);
    assert(uw_http_write(request, piece, 1) == status);
    assert(status != UW_TIMED_OUT || uw_now_ns() - start_ns >= time_given("write-time"));
    return tell("endless", status);
}

static void refuse(uw_http_request *request, uw_http_response response) {
    assert(uw_http_respond(request, &response, "", 0) == UW_INVALID_ARGUMENT);
    assert(uw_http_begin(request, &response, 0) == UW_INVALID_ARGUMENT);
}

static uw_status misuse(uw_http_request *request) {
    static const uw_http_header bad_headers[] = {{"A", "b\r\nC: d"},
                                                 {"A", "b\nC: d"},
                                                 {"A", "b\r"},
                                                 {"A", "\x7f"},
                                                 {"A\r\nB", "c"},
                                                 {"A: b", "c"},
                                                 {" A", "b"},
                                                 {"", "b"},
                                                 {NULL, "b"},
                                                 {"A", NULL},
                                                 {"content-LENGTH", "0"},
                                                 {"Transfer-Encoding", "chunked"},
                                                 {"Connection", "close"}};
    uw_http_header headers[] = {{"Good", "one\t\xff"}, {"Empty", ""}};
    for (size_t i = 0; i < sizeof bad_headers / sizeof *bad_headers; i++)
        refuse(request, (uw_http_response){.headers = (uw_http_header[]){headers[0], bad_headers[i]},
                                           .header_count = 2});
    refuse(request, (uw_http_response){.header_count = 1});
    refuse(request, (uw_http_response){.reason = "OK\r\nA: b"});
    refuse(request, (uw_http_response){.code = 99});
    refuse(request, (uw_http_response){.code = 101});
    refuse(request, (uw_http_response){.code = 600});
    assert(uw_http_begin(request, &(uw_http_response){.code = 103}, 0) == UW_INVALID_ARGUMENT);
    assert(uw_http_respond(request, NULL, NULL, 1) == UW_INVALID_ARGUMENT);
    assert(uw_http_write(request, "a", 1) == UW_INVALID_ARGUMENT);
    assert(uw_http_read(request, headers, 0, &(size_t){0}) == UW_INVALID_ARGUMENT);
    MUST(uw_http_begin(request, &(uw_http_response){299, "Very Well", headers, 2, .closes = true}, 2));
    assert(answer(request, "again") == UW_BUSY);
    assert(uw_http_write(request, "abc", 3) == UW_INVALID_ARGUMENT);
    return uw_http_write(request, "ab", 2);
}

// ---- Waits and stops

static uw_status slow(uw_http_request *request) {
    uw_status status = uw_sleep(UW_SECOND, request->cancel);
    return status ? status : answer(request, "late");
}

static uw_status stuck(uw_http_request *request) {
    return tell("stuck", uw_sleep(UW_FOREVER, request->cancel));
}

static uw_status held(uw_http_request *request) {
    MUST(uw_http_flush(request));
    MUST(uw_wait_event(released, UW_FOREVER, request->cancel));
    return answer(request, "free");
}

static uw_status release(uw_http_request *request) {
    MUST(uw_event_signal(released));
    return answer(request, "");
}

static uw_status cancel(uw_http_request *request) {
    MUST(uw_token_cancel(stop));
    return answer(request, "");
}

static uw_status unlisten(uw_http_request *request) {
    MUST(uw_listener_close(listener));
    return slow(request);
}

static uw_status route(uw_http_request *request) {
    static const struct {
        const char *path;
        uw_status (*serve)(uw_http_request *request);
    } routes[] = {
        {"/describe", describe}, {"/echo", echo},         {"/relay", relay},     {"/chunked", chunked},
        {"/counted", counted},   {"/short", too_short},   {"/fails", fails},     {"/silent", silent},
        {"/code", with_code},    {"/large", large},       {"/endless", endless}, {"/misuse", misuse},
        {"/slow", slow},         {"/stuck", stuck},       {"/held", held},       {"/release", release},
        {"/cancel", cancel},     {"/unlisten", unlisten}, {"/upgrade", upgrade}};
    for (size_t i = 0; i < sizeof routes / sizeof *routes; i++)
        if (!strncmp(request->target, routes[i].path, strlen(routes[i].path)))
            return routes[i].serve(request);
    return answer(request, request->target);
}

// The count orders nothing, so that it cannot make up for an ordering that the server lacks.
static uw_status handle(uw_http_request *request, void *data) {
    const uw_http_settings *settings = data;
    unsigned others = atomic_fetch_add_explicit(&handlers, 1, memory_order_relaxed);
    assert(!settings->most_connections || others < settings->most_connections);
    uw_status status = route(request);
    atomic_fetch_sub_explicit(&handlers, 1, memory_order_relaxed);
    return status;
}

static void *serve(void *unused) {
    static uw_http_settings settings;
    settings = (uw_http_settings){.most_connections = given("connections"),
                                  .most_line_bytes = given("line"),
                                  .most_head_bytes = given("head"),
                                  .most_body_bytes = given("body"),
                                  .most_drained_bytes = given("drain"),
                                  .most_headers = given("headers"),
                                  .idle_timeout_ns = time_given("idle"),
                                  .head_timeout_ns = time_given("head-time"),
                                  .body_timeout_ns = time_given("body-time"),
                                  .write_timeout_ns = time_given("write-time"),
                                  .least_bytes_per_second = given("pace"),
                                  .linger_ns = time_given("linger"),
                                  .grace_ns = time_given("grace")};
    if (given("exempt")) MUST(uw_exempt_thread());
    uint64_t start_ns = uw_now_ns();
    uw_status status = uw_http_serve(listener, handle, &settings, &settings, stop);
    assert(!atomic_load_explicit(&handlers, memory_order_relaxed) || status == UW_CANCELLED);
    assert(!given("within") || uw_now_ns() - start_ns < given("within") * MS);
    if (status == UW_STALE_HANDLE) listener.id = 0;
    tell("stopped", status);
    return unused;
}

static void serve_badly(void) {
    assert(uw_http_serve(listener, NULL, NULL, NULL, stop) == UW_INVALID_ARGUMENT);
    assert(uw_http_serve(listener, handle, NULL, &(uw_http_settings){.most_head_bytes = SIZE_MAX}, stop) ==
           UW_INVALID_ARGUMENT);
    assert(uw_http_serve(listener, handle, NULL, &(uw_http_settings){.most_headers = SIZE_MAX}, stop) ==
           UW_INVALID_ARGUMENT);
    assert(uw_http_serve(listener, handle, NULL, NULL, (uw_token){0}) == UW_STALE_HANDLE);
    assert(uw_http_serve((uw_listener){0}, handle, NULL, NULL, stop) == UW_STALE_HANDLE);
}

static void ignore(void *unused) {
    (void)unused;
}

// An exit from a wait leaves main's scope, so what main owns is let go of here.
static void clean_up(void *unused) {
    (void)unused;
    uw_listener_close(listener);
    uw_token_free(stop);
    uw_event_free(released);
    uw_printf("cleaned up\n");
}

static void join_thread(void *thread) {
    assert(!pthread_join(*(pthread_t *)thread, NULL));
}

int main(int count, char **words) {
    static pthread_t thread;
    uw_fiber fiber;
    arguments = words + (count > 0);
    if (!given("unhandled")) uw_interrupt_install(ignore, NULL);
    MUST(uw_fibers_configure(
        &(uw_fiber_settings){.workers = given("workers"), .most_fibers = given("fibers")}));
    if (!uw_atexit(clean_up, NULL).id) return 3;
    stop = uw_token_new(UW_NO_TOKEN);
    released = uw_event_new();
    if (!stop.id || !released.id || uw_tcp_listen(uw_address_loopback(0), &listener)) return 3;
    if (given("badly")) serve_badly();
    if (given("on-fiber")) {
        MUST(uw_fiber_spawn(serve, NULL, &fiber));
        MUST(uw_fiber_join(fiber, NULL, UW_FOREVER, uw_token_never()));
    } else if (given("exempt")) {
        assert(!pthread_create(&thread, NULL, serve, NULL) && uw_atexit(join_thread, &thread).id);
        uw_sleep(UW_FOREVER, UW_NO_TOKEN);
    } else {
        serve(NULL);
    }
}
