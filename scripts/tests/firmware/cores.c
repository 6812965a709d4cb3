// Starts a second core as a user would: by MP Services, or on aarch64, whose firmware lacks that, by PSCI.
#include "platform/uefi/multiprocessor.h"
#include "raw.h"

#ifdef __aarch64__

enum { STACK_SIZE = 65536 };
#define PSCI_CORE_ON 0xc4000003

static struct {
    _Alignas(16) char stack[STACK_SIZE];
    void (*function)(void *data);
} start;

// It turns floating point on, and goes to the function that lies just above the stack.
void core_entry(void);
__asm__(".text\n"
        "core_entry:\n"
        "    mov sp, x0\n"
        "    mov x1, #0x300000\n"
        "    msr cpacr_el1, x1\n"
        "    isb\n"
        "    ldr x1, [x0]\n"
        "    br x1\n");

static bool start_core(void (*function)(void *data)) {
    system_table();
    start.function = function;
    register uint64_t call __asm__("x0") = PSCI_CORE_ON;
    register uint64_t core __asm__("x1") = 1;
    register void (*entry)(void) __asm__("x2") = core_entry;
    register void *context __asm__("x3") = &start.function;
    __asm__ volatile("hvc #0" : "+r"(call) : "r"(core), "r"(entry), "r"(context) : "memory");
    return call == 0;
}

#else

// The event is only there to make the call return at once. Firmware may signal it after we have gone.
static bool start_core(void (*function)(void *data)) {
    struct uw_uefi_multiprocessor *manager = find_protocol(UW_UEFI_MULTIPROCESSOR_GUID);
    EFI_EVENT done;
    return manager && services()->CreateEvent(0, 0, NULL, NULL, &done) == EFI_SUCCESS &&
           manager->start_core(manager, function, 1, done, 0, NULL, NULL) == EFI_SUCCESS;
}

#endif

static uw_event go, done;
static uw_status waited, slept;
static bool is_refused, was_early;

static void work(void *data) {
    (void)data;
    waited = uw_wait_event(go, UW_FOREVER, UW_NO_TOKEN);
    uint64_t before_ns = uw_now_ns();
    slept = uw_sleep(50 * UW_MILLISECOND, UW_NO_TOKEN);
    was_early = uw_now_ns() - before_ns < 50 * UW_MILLISECOND;
    is_refused = uw_printf("from the other core\n") < 0 && !uw_malloc(1);
    uw_event_signal(done);
#ifdef __aarch64__
    // Without MP Services nobody could tell that it had returned, and the exit would wait for it.
    for (;;) uw_yield();
#endif
}

static void let_go(void *data) {
    (void)data;
    uw_event_signal(go);
}

static bool quit(void *data) {
    (void)data;
    uw_loop_quit(uw_loop_default());
    return UW_REMOVE;
}

// Once the timeout has fired, the loop has nothing to wake for but the other core.
static int be_woken(void) {
    uw_loop_add_event(uw_loop_default(), done, quit, NULL, NULL);
    uw_loop_add_timeout(uw_loop_default(), 50 * UW_MILLISECOND, let_go, NULL, NULL);
    if (!start_core(work)) return 3;
    report("run", uw_loop_run(uw_loop_default(), UW_NO_TOKEN));
    report("its wait", waited);
    report("its sleep", slept);
    uw_printf("early: %d, services refused: %d\n", was_early, is_refused);
    uw_exit(0);
}

static void yield_for_ever(void *data) {
    (void)data;
    uw_yield();
    uw_event_signal(done);
    for (;;) uw_yield();
}

static int leave_it_running(void) {
    if (!start_core(yield_for_ever)) return 3;
    return uw_wait_event(done, UW_FOREVER, UW_NO_TOKEN);
}

static atomic_bool has_finished;

// It does not yield, so the exit has to wait for it, and must not cut it short in finding out.
static void linger(void *data) {
    (void)data;
    uw_yield();
    uw_event_signal(done);
    while (!uw_token_is_cancelled(uw_token_root())) continue;
    for (uint64_t start_ns = uw_now_ns(); uw_now_ns() - start_ns < 300 * UW_MILLISECOND;) continue;
    has_finished = true;
}

static void say_whether_finished(void *data) {
    (void)data;
    say(has_finished ? "it finished" : "it was cut short");
}

static int exit_while_it_works(void) {
    uw_atexit(say_whether_finished, NULL);
    return start_core(linger) ? uw_wait_event(done, UW_FOREVER, UW_NO_TOKEN) : 3;
}

// Signalling does not make an exit wait for a core.
static void spin_for_ever(void *data) {
    (void)data;
    uw_event_signal(done);
    for (;;) has_finished = false;
}

static int leave_it_spinning(void) {
    return start_core(spin_for_ever) ? uw_wait_event(done, UW_FOREVER, UW_NO_TOKEN) : 3;
}

static void do_nothing(void *data) {
    (void)data;
}

static int check_all_idle(void) {
    struct uw_uefi_multiprocessor *manager = find_protocol(UW_UEFI_MULTIPROCESSOR_GUID);
    return !manager ||
           manager->start_all_cores(manager, do_nothing, FALSE, NULL, 0, NULL, NULL) != EFI_SUCCESS;
}

static void free_events(void *data) {
    (void)data;
    uw_event_free(go);
    uw_event_free(done);
    say("cleanup");
}

int main(int count, char **arguments) {
    static const struct test_case cases[] = {{"wake", be_woken},
                                             {"yield", leave_it_running},
                                             {"linger", exit_while_it_works},
                                             {"spin", leave_it_spinning},
                                             {"idle", check_all_idle}};
    (void)count;
    go = uw_event_new();
    done = uw_event_new();
    uw_atexit(free_events, NULL);
    return RUN_CASE(cases, arguments);
}
