// What a story cannot say: blocking receives, loops that go away, interrupt handlers and other cores.
#include <pthread.h>

#include "../named.h"

static uw_endpoint endpoint;
static uw_continuation continuation;

// It sends `key` and a reply capability, and then passes the reply's word on.
static uw_status load_call(uw_continuation on, uint64_t key) {
    uw_program program = {0};
    uw_slot target = uw_program_capability(&program, uw_endpoint_capability(endpoint));
    uw_slot word = uw_program_word(&program, key);
    uw_program_call(&program, target, UW_SLOTS(word), UW_SLOTS(word));
    uw_program_send(&program, target, UW_SLOTS(word));
    return uw_continuation_load(on, uw_program_code(&program));
}

static void *double_it(void *done) {
    uw_message message;
    MUST(uw_endpoint_receive(endpoint, &message, UW_FOREVER, UW_NO_TOKEN));
    MUST(uw_send(message.capabilities[0], &(uw_message){.word_count = 1, .words = {2 * message.words[0]}}));
    MUST(uw_endpoint_receive(endpoint, &message, UW_FOREVER, UW_NO_TOKEN));
    assert(message.words[0] == 42 && !message.capability_count);
    uw_loop_quit(uw_loop_default());
    return done;
}

CASE(server_thread) {
    pthread_t server;
    UW_SCOPED(uw_endpoint) own = endpoint = uw_endpoint_new(0);
    UW_SCOPED(uw_continuation) client = uw_continuation_new(uw_loop_default());
    pthread_create(&server, NULL, double_it, NULL);
    MUST(load_call(client, 21));
    MUST(uw_loop_run(uw_loop_default(), UW_NO_TOKEN));
    pthread_join(server, NULL);
}

static atomic_int total;

static void *take_one(void *unused) {
    uw_message message;
    MUST(uw_endpoint_receive(endpoint, &message, UW_FOREVER, UW_NO_TOKEN));
    total += (int)message.words[0];
    return unused;
}

CASE(two_receivers) {
    pthread_t receivers[2];
    uw_message message;
    endpoint = uw_endpoint_new(2);
    for (int i = 0; i < 2; i++) pthread_create(&receivers[i], NULL, take_one, NULL);
    for (uint64_t word = 1; word <= 2; word++)
        MUST(uw_send(uw_endpoint_capability(endpoint), &(uw_message){.word_count = 1, .words = {word}}));
    for (int i = 0; i < 2; i++) pthread_join(receivers[i], NULL);
    assert(total == 3 && uw_endpoint_receive(endpoint, &message, MS, UW_NO_TOKEN) == UW_TIMED_OUT);
    MUST(uw_endpoint_free(endpoint));
    assert(uw_endpoint_receive(endpoint, &message, UW_FOREVER, UW_NO_TOKEN) == UW_STALE_HANDLE);
}

static bool print_word(const uw_message *message, void *unused) {
    (void)unused;
    uw_printf("%d\n", (int)message->words[0]);
    return UW_KEEP;
}

CASE(loop_goes_first) {
    uw_source source;
    uw_loop loop = uw_loop_new();
    endpoint = uw_endpoint_new(4);
    UW_SCOPED(uw_continuation) first = uw_continuation_new(loop);
    UW_SCOPED(uw_continuation) second = uw_continuation_new(loop);
    MUST(load_call(first, 1));
    MUST(load_call(second, 2));
    MUST(uw_loop_add_endpoint(uw_loop_default(), endpoint, print_word, NULL, &source));
    MUST(uw_loop_dispatch(loop));
    MUST(load_call(first, 3));
    MUST(uw_loop_free(loop));
    MUST(load_call(second, 4));
    assert(!uw_continuation_new(loop).id);
    for (int turn = 0; turn < 3; turn++) SAY("turn"), uw_yield();
    MUST(uw_continuation_abort(first));
    MUST(uw_endpoint_free(endpoint));
    uw_yield();
    SHOW("remove", uw_source_remove(source));
}

static void abort_it(void *unused) {
    (void)unused;
    MUST(uw_continuation_abort(continuation));
}

// Firmware allows no allocation in a notify, and the break lands at every step.
CASE(abort_in_handler) {
    uw_program program = {0};
    uw_message message;
    UW_SCOPED(uw_endpoint) own = endpoint = uw_endpoint_new(0);
    UW_SCOPED(uw_endpoint) cleanups = uw_endpoint_new_for_cleanups(1);
    UW_SCOPED(uw_continuation) client = continuation = uw_continuation_new(uw_loop_default());
    MUST(uw_interrupt_install(abort_it, NULL));
    uw_program_call(&program, uw_program_capability(&program, uw_endpoint_capability(endpoint)),
                    UW_EMPTY_MESSAGE, UW_EMPTY_MESSAGE);
    uw_program_finally(&program, uw_program_capability(&program, uw_endpoint_capability(cleanups)),
                       UW_EMPTY_MESSAGE);
    MUST(uw_continuation_load(client, uw_program_code(&program)));
    uw_yield();
    if (!uw_endpoint_try_receive(endpoint, &message)) uw_send(message.capabilities[0], NULL);
    uw_yield();
    uw_interrupt_default();
    MUST(uw_endpoint_try_receive(cleanups, &message));
    assert(uw_endpoint_try_receive(cleanups, &message) == UW_NOT_FOUND);
}

CASE(bad_arguments) {
    static char bytes[10000], copy[sizeof bytes];
    uw_program program = {0};
    uw_message message;
    size_t size;
    UW_SCOPED(uw_endpoint) own = endpoint = uw_endpoint_new(1);
    UW_SCOPED(uw_string) string = uw_string_new(bytes, sizeof bytes);
    UW_SCOPED(uw_continuation) client = uw_continuation_new(uw_loop_default());
    uw_capability target = uw_endpoint_capability(endpoint);
    assert(!uw_endpoint_new(SIZE_MAX).id && !uw_string_new(NULL, 1).id);
    assert(uw_send(target, &(uw_message){.word_count = 9}) == UW_INVALID_ARGUMENT);
    assert(uw_send(target, &(uw_message){.capability_count = 5}) == UW_INVALID_ARGUMENT);
    assert(uw_continuation_load(client, (uw_code){.instruction_count = 1}) == UW_INVALID_ARGUMENT);
    assert(uw_continuation_load(client, (uw_code){.capability_count = 1}) == UW_INVALID_ARGUMENT);
    assert(uw_continuation_inspect(client, NULL, NULL) == UW_INVALID_ARGUMENT);
    assert(uw_endpoint_try_receive(endpoint, NULL) == UW_INVALID_ARGUMENT);
    uw_program_call(&program, uw_program_capability(&program, target), UW_SLOTS(UW_OUT_STRING),
                    UW_EMPTY_MESSAGE);
    uw_program_lend(&program, 0, uw_program_capability(&program, uw_string_capability(string)));
    MUST(uw_continuation_load(client, uw_program_code(&program)));
    uw_yield();
    MUST(uw_endpoint_try_receive(endpoint, &message));
    assert(uw_send(target, &message) == UW_INVALID_ARGUMENT);
    assert(!uw_mapping_size(message.out, &size) && size == sizeof bytes);
    assert(uw_mapping_write(message.out, 1, copy, size) == UW_INVALID_ARGUMENT);
    assert(uw_mapping_read(message.out, SIZE_MAX, copy, 2) == UW_INVALID_ARGUMENT);
    assert(uw_mapping_read(message.out, 0, NULL, 1) == UW_INVALID_ARGUMENT);
    for (size_t i = 0; i < size; i++) copy[i] = (char)(i % 251);
    MUST(uw_mapping_write(message.out, 3, copy, size - 3));
    assert(!memcmp(bytes + 3, copy, size - 3) && !bytes[2]);
}
