// Firmware does not say when a core returns from the program's function. But it refuses to start all cores
// while any is busy, so to find out we try that, with a function that ends each one's thread.
#include "platform/uefi/cores.h"

#include "platform/uefi/firmware.h"
#include "platform/uefi/multiprocessor.h"
#include "platform/uefi/processor.h"

enum { MOST_CORES = 1024 };

enum core_state { CORE_IDLE, CORE_RUNNING, CORE_ENDING, CORE_HALTED };

struct core {
    _Atomic uint64_t key; // its id plus 1, or 0 for a free slot
    _Atomic enum core_state state;
    bool is_watched;
    struct uw_thread thread;
};

static uint64_t boot_core_id;
static atomic_bool exit_is_waiting;
static struct uw_thread main_thread = {.is_main = true};
static struct core others[MOST_CORES]; // filled from the front, and never emptied

void uw_uefi_note_boot_core(void) {
    boot_core_id = uw_uefi_core_id();
}

// NULL on the boot core.
static struct core *other_core(void) {
    uint64_t id = uw_uefi_core_id();
    if (id == boot_core_id) return NULL;
    for (struct core *core = others; core < others + MOST_CORES; core++) {
        uint64_t key = atomic_load_explicit(&core->key, memory_order_relaxed);
        bool is_claimed = !key && atomic_compare_exchange_strong_explicit(
                                      &core->key, &key, id + 1, memory_order_relaxed, memory_order_relaxed);
        if (!is_claimed && key != id + 1) continue;
        if (atomic_load_explicit(&core->state, memory_order_relaxed) == CORE_IDLE)
            atomic_store_explicit(&core->state, CORE_RUNNING, memory_order_relaxed);
        return core;
    }
    __builtin_trap();
}

static bool is_taken(const struct core *core) {
    return core < others + MOST_CORES && atomic_load_explicit(&core->key, memory_order_relaxed);
}

static enum core_state state_of(const struct core *core) {
    // Pairs with the release in leave: what the core did before is visible.
    return atomic_load_explicit(&core->state, memory_order_acquire);
}

static void leave(struct core *core, enum core_state state) {
    // Pairs with the acquire in state_of.
    atomic_store_explicit(&core->state, state, memory_order_release);
}

bool uw_uefi_on_boot_core(void) {
    return !other_core();
}

bool uw_uefi_core_is_busy(uint64_t id) {
    for (struct core *core = others; is_taken(core); core++)
        if (atomic_load_explicit(&core->key, memory_order_relaxed) == id + 1)
            return state_of(core) != CORE_IDLE;
    return false;
}

struct uw_thread *uw_platform_thread(void) {
    struct core *core = other_core();
    return core ? &core->thread : &main_thread;
}

void uw_platform_watch_thread(void) {
    struct core *core = other_core();
    if (core) core->is_watched = true;
}

static void end_thread(struct core *core) {
    leave(core, CORE_ENDING);
    if (core->is_watched && uw_uefi_hooks->on_thread_end) uw_uefi_hooks->on_thread_end();
    core->is_watched = false;
    core->thread = (struct uw_thread){0};
}

void uw_platform_halt_thread(void) {
    struct core *core = other_core();
    if (core) leave(core, CORE_HALTED);
    uw_uefi_stop_core();
}

// There is no way back to the firmware from the middle of a core's function.
void uw_platform_end_thread(void) {
    struct core *core = other_core();
    if (core) end_thread(core);
    uw_platform_halt_thread();
}

void uw_uefi_retire_core(void *unused) {
    (void)unused;
    struct core *core = other_core();
    end_thread(core);
    leave(core, CORE_IDLE);
}

static void do_nothing(void *unused) {
    (void)unused;
}

// Stops the core wherever it is. The empty run displaces the program's own request, whose event and flag may
// be about to go.
static void reset(struct uw_uefi_multiprocessor *manager, struct core *core) {
    struct uw_uefi_core_description description;
    for (UINTN number = 0; manager->describe_core(manager, number, &description) == EFI_SUCCESS; number++) {
        if (description.id + 1 != atomic_load_explicit(&core->key, memory_order_relaxed)) continue;
        if (manager->enable_core(manager, number, FALSE, NULL) == EFI_SUCCESS &&
            manager->enable_core(manager, number, TRUE, NULL) == EFI_SUCCESS &&
            manager->start_core(manager, do_nothing, number, NULL, 0, NULL, NULL) == EFI_SUCCESS)
            leave(core, CORE_IDLE);
    }
}

// Returns the protocol, or NULL if there is none to ask or no need.
static struct uw_uefi_multiprocessor *collect(void) {
    // While masked we may hold a lock that on_thread_end needs.
    if (!is_taken(others) || uw_uefi_priority() != TPL_APPLICATION) return NULL;
    struct uw_uefi_multiprocessor *manager = uw_uefi_any_protocol(UW_UEFI_MULTIPROCESSOR_GUID);
    bool may_have_returned = false;
    for (struct core *core = others; manager && is_taken(core); core++) {
        // To the firmware it is busy, and would hide that the others are not.
        if (state_of(core) == CORE_HALTED) reset(manager, core);
        may_have_returned |= state_of(core) == CORE_RUNNING;
    }
    if (may_have_returned) manager->start_all_cores(manager, uw_uefi_retire_core, FALSE, NULL, 0, NULL, NULL);
    return manager;
}

// Until the exit, an idle core is the program's to start again, and a probe would only be in its way.
void uw_uefi_collect_cores(void) {
    if (atomic_load_explicit(&exit_is_waiting, memory_order_relaxed)) collect();
}

void uw_uefi_reset_cores(void) {
    struct uw_uefi_multiprocessor *manager = collect();
    for (struct core *core = others; manager && is_taken(core); core++)
        if (state_of(core) != CORE_IDLE) reset(manager, core);
}

// Another core is no thread for blocking work, as boot services belong to the boot core.
uw_status uw_platform_start_thread(void *(*function)(void *argument), void *argument,
                                   struct uw_started_thread **thread) {
    (void)function, (void)argument, (void)thread;
    return UW_UNSUPPORTED;
}

void uw_platform_join_thread(struct uw_started_thread *thread) {
    (void)thread;
}

bool uw_platform_is_alone(void) {
    if (other_core()) return false;
    collect();
    for (struct core *core = others; is_taken(core); core++) {
        // Its on_thread_end may be what woke us.
        while (state_of(core) == CORE_ENDING) uw_uefi_pause();
        if (state_of(core) == CORE_RUNNING) return false;
    }
    return true;
}

void uw_platform_relax(void) {
    uw_uefi_pause();
}

// All that firmware takes from this is that an exit has begun to wait for other cores.
bool uw_platform_last_resort(uint64_t delay_ns, void (*function)(void)) {
    (void)delay_ns, (void)function;
    atomic_store_explicit(&exit_is_waiting, true, memory_order_relaxed);
    return false;
}
