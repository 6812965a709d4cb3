#include "core/traps.h"

#include <dlfcn.h>
#include <inttypes.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <ucontext.h>
#include <unwind.h>

#include "core/arena.h"
#include "core/clock.h"
#include "core/coroutine.h"
#include "core/failure.h"
#include "core/image.h"
#include "core/schedule.h"
#include "core/scheduler.h"
#include "core/thread.h"
#include "memory/globals.h"

enum {
    TICK_US = 10000,
    SIGNAL_STACK_SIZE = 1 << 18,
    MAX_PATCHES = 64,
    STUCK_AFTER_TICKS = 3,
    MOST_FRUITLESS_TURNS = 8
};

static const unsigned char jump_to_self[] = {0xeb, 0xfe}, undefined_instruction[] = {0x0f, 0x0b};
static uintptr_t patches[MAX_PATCHES];
static uint32_t patch_count;

static _Unwind_Reason_Code find_program_frame(struct _Unwind_Context *context, void *unused) {
    (void)unused;
    enum { DWARF_RBP = 6 };
    if (!image_has_code(_Unwind_GetIP(context))) return _URC_NO_REASON;
    sim.current->pc = (uint32_t)_Unwind_GetIP(context);
    sim.current->frame = _Unwind_GetGR(context, DWARF_RBP);
    return _URC_END_OF_STACK;
}

// Points the current thread at the program's innermost frame when the signal arrived.
static void locate(const greg_t *registers) {
    struct thread *thread = sim.current;
    uintptr_t pc = (uintptr_t)registers[REG_RIP], top = (uintptr_t)registers[REG_RSP];
    Dl_info library;
    if (image_has_code(pc)) {
        thread->pc = (uint32_t)pc + 1;
        thread->frame = (uintptr_t)registers[REG_RBP];
    } else if (pc >= HEAP_BASE && dladdr((void *)pc, &library)) {
        _Unwind_Backtrace(find_program_frame, NULL);
    } else if (top >= stack_bottom(thread->stack_slot) && top < stack_end(thread->stack_slot) &&
               image_has_code(*(uintptr_t *)top)) { // a call through a bad pointer
        thread->pc = (uint32_t) * (uintptr_t *)top;
        thread->frame = (uintptr_t)registers[REG_RBP];
    }
}

// libc may hold a lock or half an update, so the worker answers and then exits.
static _Noreturn void raise_fatal(const char *action) {
    failure_add_thread(sim.current, 0, action);
    sim.channel->outcome.failure.fatal = true;
    // The handler never returns, and an exhaustive search runs the schedule once more to trace it.
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    failure_raise();
}

// Only a break or a cancellation gets it out.
static void become_stuck(void) {
    sim.current->is_stuck = true;
    for (;;)
        step_when(OP_COMPUTE, 0, false,
                  &(struct wait){NULL, NULL, NEVER, 0, "loops at or just after this line"});
}

// The loop may be reading memory in code that we cannot see, so the other threads get a turn.
// Returns false if they have nothing more to offer.
static bool let_others_run(void) {
    struct thread *thread = sim.current;
    thread->fruitless_turns = thread->changes_at_turn == sim.changes ? thread->fruitless_turns + 1 : 0;
    thread->changes_at_turn = sim.changes;
    if (thread->fruitless_turns > MOST_FRUITLESS_TURNS || (sim.runnable_count == 1 && !clock_has_deadline()))
        return false;
    uint64_t until_ns =
        sim.runnable_count > 1 ? clock_after(MILLISECOND) : sim.next_deadline_ns + MILLISECOND;
    sim.uses_time = true;
    step_when(OP_YIELD, 0, false,
              &(struct wait){NULL, NULL, until_ns, 0, "loops in code that cannot be seen"});
    return true;
}

// The other threads carry on: one of them may race with this one, or end the program.
static void abandon_thread(greg_t *registers) {
    enum { RED_ZONE = 128 };
    locate(registers);
    registers[REG_RSP] = ((registers[REG_RSP] - RED_ZONE) & ~(greg_t)15) - 8;
    registers[REG_RIP] = (greg_t)become_stuck;
}

// Makes a jump to itself trap, so that later schedules need not wait for a tick.
static void patch_endless_jump(uintptr_t pc) {
    void *page = (void *)(pc & ~(PAGE_BYTES - 1));
    size_t size = pc + sizeof jump_to_self - (uintptr_t)page;
    if (patch_count == MAX_PATCHES || mprotect(page, size, PROT_READ | PROT_WRITE)) return;
    memcpy((void *)pc, undefined_instruction, sizeof undefined_instruction);
    mprotect(page, size, PROT_READ | PROT_EXEC);
    patches[patch_count++] = pc;
}

static bool is_patched(uintptr_t pc) {
    for (uint32_t i = 0; i < patch_count; i++)
        if (patches[i] == pc) return true;
    return false;
}

// How far the thread got depends on how much stack the simulator's own calls took, which tracing
// changes. So the steps are left out of this failure's identity.
static void describe_overflow(void) {
    const struct thread *thread = sim.current;
    failure_begin(FAILURE_CRASH, 0, "stack overflow: the thread used all of its %d MiB",
                  (int)((stack_end(thread->slot) - thread_stack_bottom(thread)) >> 20));
    sim.digest = sim.channel->outcome.failure.key = thread->start;
}

static void describe_crash(int number, const siginfo_t *info) {
    uintptr_t address = (uintptr_t)info->si_addr, bottom = stack_bottom(sim.current->stack_slot);
    if (number == SIGFPE)
        failure_begin(FAILURE_CRASH, 0, "division by zero or overflow (SIGFPE)");
    else if (number == SIGABRT)
        failure_begin(FAILURE_CRASH, 0, "the C library aborted the program (SIGABRT)");
    else if (number != SIGSEGV && number != SIGBUS)
        failure_begin(FAILURE_CRASH, 0, "a trap or an illegal instruction (SIG%s)", sigabbrev_np(number));
    else if (address < bottom && address >= stack_end(sim.current->stack_slot) - STACK_SPAN)
        (is_on_coroutine(sim.current) ? coroutine_describe_overflow : describe_overflow)();
    else if (info->si_code == SI_KERNEL || looks_like_host_address(address))
        failure_begin(FAILURE_CRASH, 0, "access through a wild or uninitialised pointer (SIG%s)",
                      sigabbrev_np(number));
    else
        failure_begin(FAILURE_CRASH, 0, "%s address 0x%" PRIxPTR " (SIG%s)",
                      address < PAGE_BYTES ? "access through a null pointer, at" : "invalid access to",
                      address, sigabbrev_np(number));
}

static void on_crash(int number, siginfo_t *info, void *context) {
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    if (number == SIGSEGV && globals_handle_fault((uintptr_t)info->si_addr)) return;
    if (!schedule_is_running()) {
        signal(number, SIG_DFL); // the simulator's own state is damaged; the command reports the death
        raise(number);
    } else if (number == SIGILL && is_patched((uintptr_t)registers[REG_RIP])) {
        abandon_thread(registers);
    } else {
        locate(registers);
        describe_crash(number, info);
        raise_fatal("crashed here");
    }
}

// Equal at several ticks in a row only if the loop changes nothing at all.
static uint64_t hash_machine_state(const mcontext_t *machine) {
    enum { STACK_WORDS = 64 };
    uint64_t hash = 0;
    for (int i = REG_R8; i <= REG_RSP; i++) hash = hash_add(hash, (uint64_t)machine->gregs[i]);
    const unsigned char *floats = (const unsigned char *)machine->fpregs->_st;
    for (size_t i = 0; i < sizeof machine->fpregs->_st + sizeof machine->fpregs->_xmm; i++)
        hash = hash_add(hash, floats[i]);
    const uint64_t *stack = (const uint64_t *)machine->gregs[REG_RSP] - 16;
    for (int i = 0; i < STACK_WORDS && (uintptr_t)&stack[i] < stack_end(sim.current->stack_slot); i++)
        hash = hash_add(hash, stack[i]);
    return hash;
}

// This runs on the thread's own stack, so that it can take a step.
static void on_stall(int number, siginfo_t *info, void *context) {
    (void)number;
    if (info->si_code == SI_TKILL && !let_others_run())
        abandon_thread(((ucontext_t *)context)->uc_mcontext.gregs);
}

// The kernel's time is left out: it goes to supplying pages, which in a virtual machine can take seconds.
static uint64_t user_time_ms(void) {
    struct rusage usage;
    getrusage(RUSAGE_THREAD, &usage);
    return (uint64_t)usage.ru_utime.tv_sec * 1000 + (uint64_t)usage.ru_utime.tv_usec / 1000;
}

static void on_tick(int number, siginfo_t *info, void *context) {
    (void)number, (void)info;
    static uint64_t last_progress, last_state, quiet_since_ms;
    static uint32_t unchanged_ticks;
    mcontext_t *machine = &((ucontext_t *)context)->uc_mcontext;
    uintptr_t pc = (uintptr_t)machine->gregs[REG_RIP];
    atomic_fetch_add_explicit(&sim.channel->progress.heartbeat, 1, memory_order_relaxed);
    uint64_t progress = hash_add(hash_add(sim.seed + sim.digest, sim.spent + sim.labour), sim.accesses_left);
    if (!schedule_is_running() || progress != last_progress) {
        last_progress = progress;
        quiet_since_ms = user_time_ms();
        unchanged_ticks = 0;
        return;
    }
    if (image_has_code(pc)) {
        uint64_t state = hash_machine_state(machine);
        unchanged_ticks = state == last_state ? unchanged_ticks + 1 : 0;
        last_state = state;
        bool endless_jump = !memcmp((void *)pc, jump_to_self, sizeof jump_to_self);
        if (endless_jump || unchanged_ticks >= STUCK_AFTER_TICKS) {
            if (endless_jump) patch_endless_jump(pc);
            last_progress = 0;
            if (endless_jump)
                abandon_thread(machine->gregs);
            else
                raise(SIGURG); // it arrives as this handler returns
            return;
        }
    }
    uint64_t limit_ms = sim.channel->settings.hang_ms;
    if (user_time_ms() - quiet_since_ms < limit_ms) return;
    uint32_t last_hook = sim.current->pc;
    locate(machine->gregs);
    failure_begin(FAILURE_LIVELOCK, 0,
                  "a thread ran for %" PRIu64 " ms without touching shared memory (if it needs longer, "
                  "raise --hang-time)",
                  limit_ms);
    sim.channel->outcome.failure.key = last_hook; // where the tick landed differs from run to run
    raise_fatal("was running here");
}

void traps_install(void) {
    static const int crashes[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP};
    sigaltstack(&(stack_t){.ss_sp = map_pages(0, SIGNAL_STACK_SIZE), .ss_size = SIGNAL_STACK_SIZE}, NULL);
    struct sigaction action = {.sa_sigaction = on_crash, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART};
    sigemptyset(&action.sa_mask);
    sigprocmask(SIG_SETMASK, &action.sa_mask, NULL);
    sigaddset(&action.sa_mask, SIGPROF);
    for (size_t i = 0; i < sizeof crashes / sizeof *crashes; i++) sigaction(crashes[i], &action, NULL);
    action.sa_sigaction = on_tick;
    sigaddset(&action.sa_mask, SIGURG);
    sigaction(SIGPROF, &action, NULL);
    sigaction(SIGURG, &(struct sigaction){.sa_sigaction = on_stall, .sa_flags = SA_SIGINFO | SA_NODEFER},
              NULL);
    setitimer(ITIMER_PROF, &(struct itimerval){{0, TICK_US}, {0, TICK_US}}, NULL);
}
