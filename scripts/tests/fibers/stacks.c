// Guards, overflows and other faults. It is linked with --wrap=madvise, so that GUARDS in the environment can
// stand for a kernel that has no guard markers ("refused") or an emulator that pretends ("ignored").
#include "fiber_case.h"

#include <alloca.h>
#include <sys/mman.h>
#include <sys/resource.h>

enum { GUARD_INSTALL = 102, KIB = 1024 };

int __real_madvise(void *start, size_t size, int advice);
int __wrap_madvise(void *start, size_t size, int advice) {
    const char *guards = getenv("GUARDS");
    if (advice != GUARD_INSTALL || !guards) return __real_madvise(start, size, advice);
    errno = EINVAL;
    return strcmp(guards, "ignored") ? -1 : 0;
}

CASE(says_whether_the_kernel_has_markers, driven) {
    char *page = mmap(NULL, 64 * KIB, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    puts(!madvise(page, 64 * KIB, GUARD_INSTALL) && access(page, F_OK) && errno == EFAULT ? "yes" : "no");
}

static atomic_int parked_count;

FIBER(park_then_descend) {
    parked_count++;
    uw_status status = uw_fiber_park(PATIENTLY);
    return status ? NULL : (void *)(intptr_t)descend((size_t)argument);
}

static void wake_and_join(uw_fiber fiber) {
    OK(uw_fiber_unpark(fiber));
    result_of(fiber);
}

static uw_fiber start_among_others(const char *name, void *(*function)(void *), intptr_t argument) {
    for (int i = 0; i < 20; i++) start("bystander", park_then_descend, 0);
    await_count(&parked_count, 20);
    return start(name, function, argument);
}

CASE(overflows, driven) {
    wake_and_join(start_among_others("the %s diver", park_then_descend, 200 * KIB));
}

FIBER(fill_the_stack) {
    volatile char *bottom = alloca(62 * KIB);
    memset((char *)bottom, 1, 62 * KIB);
    return (void *)(intptr_t)bottom[0];
}

CASE(every_stack_has_its_full_size, passes) {
    for (int i = 0; i < 40; i++) {
        assert(result_of(start("filler", fill_the_stack, 0)) == 1);
        start("holder", park_then_descend, 0);
        await_count(&parked_count, i + 1);
    }
}

FIBER(fill_a_huge_frame) {
    volatile char *frame = alloca((size_t)argument);
    for (size_t i = 0; i < (size_t)argument; i++) frame[i] = 0;
    return NULL;
}

CASE(overflows_by_a_huge_frame, driven) {
    result_of(start_among_others("leaper", fill_a_huge_frame, 300 * KIB));
}

// It lands deep in the stack below, and touches no guard.
FIBER(yield_beyond_the_guard) {
    volatile char *frame = alloca((size_t)argument);
    frame[0] = 0;
    uw_fiber_yield();
    return (void *)(intptr_t)frame[0];
}

CASE(steps_over_the_guard, driven) {
    result_of(start_among_others("leaper", yield_beyond_the_guard, 160 * KIB));
}

static long status_kib(const char *field) {
    char line[256];
    long value = -1;
    FILE *file = fopen("/proc/self/status", "r");
    while (fgets(line, sizeof line, file))
        if (!strncmp(line, field, strlen(field))) value = strtol(line + strlen(field), NULL, 10);
    fclose(file);
    return value;
}

static int count_mappings(void) {
    int count = 0;
    FILE *file = fopen("/proc/self/maps", "r");
    for (int character; (character = getc(file)) != EOF;) count += character == '\n';
    fclose(file);
    return count;
}

CASE(a_crowd_parks_and_the_last_overflows, driven) {
    enum { CROWD = 100000 };
    long resident = status_kib("VmRSS:"), tables = status_kib("VmPTE:");
    for (int i = 1; i < CROWD; i++) start("sleeper", park_then_descend, 0);
    await_count(&parked_count, CROWD - 1);
    uw_fiber last = start("latecomer", park_then_descend, 200 * KIB);
    await_count(&parked_count, CROWD);
    uw_printf("resident=%ld page_tables=%ld mappings=%d\n", (status_kib("VmRSS:") - resident) * KIB / CROWD,
              (status_kib("VmPTE:") - tables) * KIB / CROWD, count_mappings());
    wake_and_join(last);
}

static void spawn_until_refused(void) {
    uw_fiber first = start("first", park_then_descend, 0), fiber;
    uw_status status;
    int count = 1;
    while (!(status = uw_fiber_spawn(park_then_descend, NULL, &fiber))) count++;
    assert(status == UW_NO_MEMORY && !fiber.id && count > 8);
    await_count(&parked_count, count);
    wake_and_join(first);
    // The worker keeps that stack until it rests, which may be after the join.
    for (int tries = 0; (status = uw_fiber_spawn(park_then_descend, NULL, &fiber)); tries++) {
        assert(status == UW_NO_MEMORY && tries < 30000);
        OK(uw_sleep(UW_MILLISECOND, UW_NO_TOKEN));
    }
    uw_fibers_shutdown();
    OK(uw_fibers_run(PATIENTLY));
}

static void leave_room_for_64_stacks(void) {
    OK(uw_fibers_configure(&(uw_fiber_settings){.stack_size = 16 * KIB * KIB}));
    rlim_t limit = (status_kib("VmSize:") + 1024 * KIB) * KIB;
    assert(!setrlimit(RLIMIT_AS, &(struct rlimit){limit, limit}));
}

CASE(runs_out_of_addresses, driven) {
    leave_room_for_64_stacks();
    spawn_until_refused();
}

FIBER(keep_busy) {
    while (!uw_fiber_yield()) continue;
    return NULL;
}

CASE(spawns_one_at_a_time_beside_a_busy_fiber, driven) {
    leave_room_for_64_stacks();
    start("busy", keep_busy, 0);
    for (int i = 0; i < 100; i++) result_of(start("brief", fill_the_stack, 0));
    uw_fibers_shutdown();
    OK(uw_fibers_run(PATIENTLY));
}

// It takes all but a few, by pages that alternate in their protection.
CASE(runs_out_of_mappings, driven) {
    enum { MOST_PAGES = 1 << 22, LEFT = 600 };
    size_t page = (size_t)sysconf(_SC_PAGESIZE), index = 0;
    char *pages = mmap(NULL, MOST_PAGES * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    while (index < MOST_PAGES && !mprotect(pages + index * page, page, PROT_READ)) index += 2;
    assert(index < MOST_PAGES && !munmap(pages, LEFT * page));
    spawn_until_refused();
}

static int *volatile nowhere;

FIBER(write_to) {
    *(volatile int *)argument = 1;
    return NULL;
}

CASE(faults, driven) {
    result_of(start("stray", write_to, (intptr_t)nowhere));
}

static void exit_with_7(UNUSED int number) {
    _exit(7);
}

CASE(faults_with_a_handler, driven) {
    signal(SIGSEGV, exit_with_7);
    faults();
}

CASE(faults_off_a_fiber_with_a_handler, driven) {
    signal(SIGSEGV, exit_with_7);
    wake_and_join(start("earlier", park_then_descend, 0));
    write_to(nowhere);
}

CASE(overflows_with_a_handler, driven) {
    signal(SIGSEGV, exit_with_7);
    overflows();
}

CASE(is_sent_the_signal, driven) {
    wake_and_join(start("earlier", park_then_descend, 0));
    raise(SIGSEGV);
}

static void make_writable(UNUSED int number, siginfo_t *fault, UNUSED void *context) {
    mprotect(fault->si_addr, 1, PROT_READ | PROT_WRITE);
}

CASE(mends_faults_and_then_overflows, driven) {
    sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = make_writable, .sa_flags = SA_SIGINFO}, NULL);
    for (int i = 0; i < 3; i++) {
        int *page = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        result_of(start("writer", write_to, (intptr_t)page));
        assert(*page == 1);
    }
    overflows();
}

static void hold_the_terminal(void) {
    static struct keys keys;
    watch_keys(uw_loop_default(), &keys);
}

CASE(holds_the_terminal_and_faults, driven) {
    hold_the_terminal();
    faults();
}

CASE(spawns_holds_the_terminal_and_overflows, driven) {
    wake_and_join(start("earlier", park_then_descend, 0));
    hold_the_terminal();
    overflows();
}

// The rest are for the sanitizers.

static atomic_int racer_count;
static int contested;

// They write in turn, with nothing that orders them: TSan can miss two accesses made at the same instant.
FIBER(race) {
    OK(uw_fiber_pin((uint32_t)(intptr_t)argument));
    int turn = 2 + atomic_fetch_add_explicit(&racer_count, 1, RELAXED);
    while (atomic_load_explicit(&racer_count, RELAXED) < turn) sched_yield();
    contested++;
    atomic_fetch_add_explicit(&racer_count, 1, RELAXED);
    while (atomic_load_explicit(&racer_count, RELAXED) < 4) sched_yield();
    return NULL;
}

FIBER(settle) {
    OK(uw_fiber_pin((uint32_t)(intptr_t)argument));
    parked_count++;
    OK(uw_fiber_park(PATIENTLY));
    return race(argument);
}

CASE(races, driven) {
    uw_fiber hare = start("hare", settle, 0), tortoise = start("tortoise", settle, 1);
    await_count(&parked_count, 2);
    OK(uw_fiber_unpark(hare));
    wake_and_join(tortoise);
    result_of(hare);
}

FIBER(overrun_a_buffer) {
    char buffer[16] = "";
    move_on();
    return (void *)(intptr_t)((volatile char *)buffer)[(intptr_t)argument];
}

CASE(overruns_a_buffer, driven) {
    result_of(start("careless", overrun_a_buffer, 16));
}

FIBER(hold_a_block) {
    void *volatile block = malloc(1234);
    park_then_descend(NULL);
    free(block);
    return NULL;
}

CASE(a_parked_fiber_holds_a_block_at_exit, passes) {
    start("keeper", hold_a_block, 0);
    await_count(&parked_count, 1);
}

FIBER(lose_blocks) {
    for (int i = 0; i < 100; i++) {
        UNUSED void *volatile block = malloc(1234);
    }
    return park_then_descend(NULL);
}

CASE(leaks, driven) {
    start("loser", lose_blocks, 0);
    await_count(&parked_count, 1);
}
