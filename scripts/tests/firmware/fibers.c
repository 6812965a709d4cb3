// Fibers on the boot core and the others.
#include "../fibers/registers.h"
#include "platform/uefi/processor.h"
#include "raw.h"

#define PATIENTLY UW_FOREVER, UW_NO_TOKEN

static uint64_t boot_core;

static bool is_on_boot_core(void) {
    return uw_uefi_core_id() == boot_core;
}

static intptr_t result_of(uw_fiber fiber) {
    void *result;
    return uw_fiber_join(fiber, &result, PATIENTLY) ? -1 : (intptr_t)result;
}

static uw_fiber start(const char *name, void *(*function)(void *), intptr_t argument) {
    uw_fiber fiber;
    uw_fiber_spawn_with(&(uw_fiber_options){.name = name}, function, (void *)argument, &fiber);
    return fiber;
}

// With no pin: it gets there by being stolen, or not at all.
static void drift_off_boot_core(void) {
    while (uw_worker_count() > 1 && is_on_boot_core()) uw_fiber_yield();
}

static atomic_bool has_seen_both;

// A worker that has run out of fibers steals, so the roamers take turns to sleep.
static void *roam(void *number) {
    bool was_on[2] = {false, false};
    for (intptr_t round = (intptr_t)number; !has_seen_both; round++) {
        was_on[is_on_boot_core()] = true;
        if (was_on[0] && was_on[1]) has_seen_both = true;
        if (uw_worker_count() == 1) break;
        if (round % 16)
            uw_fiber_yield();
        else
            uw_sleep(UW_MILLISECOND, UW_NO_TOKEN);
    }
    return NULL;
}

static int run_on_both_cores(void) {
    for (intptr_t i = 0; i < 5; i++) uw_fiber_spawn(roam, (void *)(3 * i), NULL);
    report("run", uw_fibers_run(PATIENTLY));
    uw_printf("workers: %u, one fiber on two cores: %d\n", uw_worker_count(), has_seen_both);
    return 0;
}

static uw_channel numbers;

static void *send_number(void *number) {
    uw_sleep(UW_MILLISECOND, UW_NO_TOKEN);
    uw_channel_send(numbers, &number, PATIENTLY);
    return NULL;
}

// More than there are stacks for, so that the second core has to get memory.
static void *use_everything(void *unused) {
    enum { CHILDREN = 100 };
    intptr_t sum = 0, refused = 0;
    for (intptr_t i = 1; i <= CHILDREN; i++) {
        drift_off_boot_core();
        refused += uw_fiber_spawn(send_number, (void *)i, NULL) != UW_OK;
    }
    for (intptr_t i = refused, number; i < CHILDREN && !uw_channel_receive(numbers, &number, PATIENTLY); i++)
        sum += number;
    drift_off_boot_core();
    uint64_t before_ns = uw_now_ns();
    uw_status slept = uw_sleep(30 * UW_MILLISECOND, UW_NO_TOKEN);
    bool was_early = uw_now_ns() - before_ns < 30 * UW_MILLISECOND;
    drift_off_boot_core();
    uw_printf("sum: %d, sleep: %s, early: %d\n", (int)sum, uw_status_name(slept), was_early);
    return unused;
}

static int work(void) {
    UW_SCOPED(uw_channel) channel = numbers = uw_channel_new(sizeof(intptr_t), 2);
    return result_of(start("worker", use_everything, 0)) || uw_fibers_run(PATIENTLY);
}

static void move_on(void) {
    uw_fiber_pin((uw_worker_self() + 1) % uw_worker_count());
    uw_fiber_yield();
}

static void set_rounding(uint64_t mode) {
#ifdef __x86_64__
    __builtin_ia32_ldmxcsr((__builtin_ia32_stmxcsr() & ~0x6000u) | (unsigned)mode << 13);
#else
    __asm__ volatile("msr fpcr, %0" : : "r"(mode << 22));
#endif
}

static void *travel(void *argument) {
    intptr_t number = (intptr_t)argument, faults = 0;
    volatile double one = 1, ten = 10;
    set_rounding(number % 4);
    volatile double tenth = one / ten;
    for (int i = 0; i < 5; i++) faults += !registers_survive(move_on, number * 5 + i) || one / ten != tenth;
    set_rounding(0);
    return (void *)faults;
}

static int keep_registers(void) {
    uw_fiber fibers[8];
    intptr_t faults = 0;
    for (intptr_t i = 0; i < 8; i++) fibers[i] = start("traveller", travel, i);
    for (intptr_t i = 0; i < 8; i++) faults += result_of(fibers[i]) != 0;
    uw_printf("faults: %d\n", (int)faults);
    return 0;
}

static atomic_int started_count, unwound_count;

static void *keep_company(void *is_busy) {
    started_count++;
    while (!(is_busy ? uw_fiber_yield() : uw_sleep(PATIENTLY))) continue;
    unwound_count++;
    return NULL;
}

static int leave_company(void) {
    for (intptr_t i = 0; i < 6; i++) uw_fiber_spawn(keep_company, (void *)(i % 2), NULL);
    while (started_count < 6) uw_sleep(UW_MILLISECOND, UW_NO_TOKEN);
    return 0;
}

static int await_break(void) {
    leave_company();
    say("ready");
    uw_fibers_run(UW_FOREVER, uw_token_never());
    uw_printf("unwound: %d\n", unwound_count);
    return 5;
}

static void ignore(void *data) {
    (void)data;
}

static int await_handled_break(void) {
    uw_interrupt_install(ignore, NULL);
    return await_break();
}

static void *exit_on(void *is_last_worker) {
    uw_fiber_pin(is_last_worker ? uw_worker_count() - 1 : 0);
    uw_exit(4);
}

static int exit_on_first(void) {
    return leave_company() + (int)result_of(start("leaver", exit_on, false));
}

static int exit_on_last(void) {
    return leave_company() + (int)result_of(start("leaver", exit_on, true));
}

static int descend(size_t bytes) {
    volatile char frame[512];
    for (size_t i = 0; i < sizeof frame; i++) frame[i] = 1;
    return bytes < sizeof frame ? 0 : descend(bytes - sizeof frame) + frame[0];
}

static void *overflow_on(void *is_last_worker) {
    uw_fiber_pin(is_last_worker ? uw_worker_count() - 1 : 0);
    return (void *)(intptr_t)descend(70 * 1024);
}

static int overflow_on_first(void) {
    return result_of(start("diver", overflow_on, false)) < 0;
}

static int overflow_on_last(void) {
    return result_of(start("diver", overflow_on, true)) < 0;
}

static int run_out(void) {
    uw_fibers_configure(&(uw_fiber_settings){.stack_size = 8 * 1024 * 1024});
    uw_status status;
    while (!(status = uw_fiber_spawn(keep_company, NULL, NULL))) continue;
    report("spawn", status);
    return 0;
}

int main(int count, char **arguments) {
    static const struct test_case cases[] = {{"cores", run_on_both_cores},
                                             {"work", work},
                                             {"registers", keep_registers},
                                             {"return", leave_company},
                                             {"break", await_break},
                                             {"handled", await_handled_break},
                                             {"exit-first", exit_on_first},
                                             {"exit-last", exit_on_last},
                                             {"overflow-first", overflow_on_first},
                                             {"overflow-last", overflow_on_last},
                                             {"run-out", run_out}};
    (void)count;
    boot_core = uw_uefi_core_id();
    uw_atexit(say, "cleanup");
    return RUN_CASE(cases, arguments);
}
