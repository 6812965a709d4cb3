// What -fsanitize=thread makes of atomic operations, and libatomic's calls for objects that are too
// large or too loosely aligned for an instruction.
#include <string.h>

#include "core/failure.h"
#include "guest/threads.h"
#include "memory/access.h"
#include "memory/atomic.h"
#include "memory/location.h"

// The compiler's hooks do not say that a compare-and-swap is weak, so prelude.h does, either side.
EXPORTED void __unweave_weak_begin(int weak);
void __unweave_weak_begin(int weak) {
    self()->cas_is_weak = weak;
}

EXPORTED bool __unweave_weak_end(bool succeeded);
bool __unweave_weak_end(bool succeeded) {
    struct guest_thread *thread = self();
    succeeded &= !thread->cas_failed_spuriously;
    thread->cas_is_weak = thread->cas_failed_spuriously = false;
    return succeeded;
}

static atomic_value compare(const volatile void *address, uint32_t size, atomic_value expected,
                            atomic_value desired, int success, int failure) {
    struct guest_thread *thread = self();
    struct comparison comparison = {expected, desired, success, failure, thread->cas_is_weak, false};
    thread->cas_is_weak = false;
    atomic_value old = atomic_do_compare((uintptr_t)address, size, &comparison);
    thread->cas_failed_spuriously = !comparison.succeeded && old == expected;
    return old;
}

static bool compare_through(void *address, uint32_t size, void *expected, atomic_value desired, int success,
                            int failure) {
    access_read(expected, size);
    atomic_value wanted = value_read((uintptr_t)expected, size);
    atomic_value old = compare(address, size, wanted, desired, success, failure);
    if (old == wanted) return true;
    access_write(expected, size);
    value_write((uintptr_t)expected, size, old);
    return false;
}

// libatomic's names are builtins to the compiler, so they are given as assembler names.
#define DEFINE(type, symbol, function, ...) \
    EXPORTED type function(__VA_ARGS__) __asm__(symbol); \
    type function(__VA_ARGS__)

#define ALIAS(symbol, function, target) \
    EXPORTED void function(void) __asm__(symbol) __attribute__((alias(target)));

// Flattening makes the size and the operation constants in the code that does the work.
#define BOTH(type, operation, library_name, bits, bytes, body, ...) \
    __attribute__((flatten)) \
    DEFINE(type, "__tsan_atomic" #bits "_" #operation, hook_##operation##bits, __VA_ARGS__) { \
        ENTER(); \
        body; \
    } \
    DEFINE(type, "__atomic_" #library_name "_" #bytes, library_##operation##bits, __VA_ARGS__) { \
        ENTER(); \
        body; \
    }

#define UPDATE(type, operation, update, bits, bytes) \
    BOTH(type, operation, operation, bits, bytes, \
         return (type)atomic_do_update((uintptr_t)address, bytes, update, operand, order), void *address, \
         type operand, int order)

#define HOOKS(type, bits, bytes) \
    BOTH(type, load, load, bits, bytes, return (type)atomic_do_load((uintptr_t)address, bytes, order), \
         void *address, int order) \
    BOTH(void, store, store, bits, bytes, atomic_do_store((uintptr_t)address, bytes, value, order), \
         void *address, type value, int order) \
    UPDATE(type, exchange, UPDATE_EXCHANGE, bits, bytes) \
    UPDATE(type, fetch_add, UPDATE_ADD, bits, bytes) \
    UPDATE(type, fetch_sub, UPDATE_SUB, bits, bytes) \
    UPDATE(type, fetch_and, UPDATE_AND, bits, bytes) \
    UPDATE(type, fetch_or, UPDATE_OR, bits, bytes) \
    UPDATE(type, fetch_xor, UPDATE_XOR, bits, bytes) \
    UPDATE(type, fetch_nand, UPDATE_NAND, bits, bytes) \
    DEFINE(type, "__tsan_atomic" #bits "_compare_exchange_val", hook_compare##bits, void *address, \
           type expected, type desired, int success, int failure) { \
        ENTER(); \
        return (type)compare(address, bytes, expected, desired, success, failure); \
    } \
    DEFINE(bool, "__atomic_compare_exchange_" #bytes, library_compare##bits, void *address, void *expected, \
           type desired, int success, int failure) { \
        ENTER(); \
        return compare_through(address, bytes, expected, desired, success, failure); \
    } \
    ALIAS("__tsan_atomic" #bits "_compare_exchange_strong", hook_strong##bits, \
          "__atomic_compare_exchange_" #bytes) \
    ALIAS("__tsan_atomic" #bits "_compare_exchange_weak", hook_weak##bits, \
          "__atomic_compare_exchange_" #bytes)

// NOLINTBEGIN(bugprone-macro-parentheses)
HOOKS(uint8_t, 8, 1)
HOOKS(uint16_t, 16, 2)
HOOKS(uint32_t, 32, 4)
HOOKS(uint64_t, 64, 8)
HOOKS(atomic_value, 128, 16)
// NOLINTEND(bugprone-macro-parentheses)

DEFINE(void, "__tsan_atomic_thread_fence", hook_thread_fence, int order) {
    ENTER();
    atomic_do_fence(order);
}

// It orders only against a signal handler on the same thread, which sees program order anyway.
DEFINE(void, "__tsan_atomic_signal_fence", hook_signal_fence, int order) {
    (void)order;
}

static bool is_scalar(size_t size) {
    return size && size <= 16 && !(size & (size - 1));
}

static atomic_value take_argument(const void *from, size_t size) {
    access_read(from, size);
    return value_read((uintptr_t)from, (uint32_t)size);
}

static void give_result(void *to, size_t size, atomic_value value) {
    access_write(to, size);
    value_write((uintptr_t)to, (uint32_t)size, value);
}

static void copy_out(void *to, const void *object, size_t size) {
    access_write(to, size);
    memmove(to, object, size);
}

static void copy_in(void *object, const void *from, size_t size) {
    access_read(from, size);
    if (memcmp(object, from, size) != 0) spin_note_change();
    memmove(object, from, size);
}

DEFINE(void, "__atomic_load", library_load, size_t size, void *object, void *result, int order) {
    ENTER();
    if (is_scalar(size)) {
        give_result(result, size, atomic_do_load((uintptr_t)object, (uint32_t)size, order));
        return;
    }
    atomic_do_locked(OP_LOAD, (uintptr_t)object, size);
    copy_out(result, object, size);
}

DEFINE(void, "__atomic_store", library_store, size_t size, void *object, void *value, int order) {
    ENTER();
    if (is_scalar(size)) {
        atomic_do_store((uintptr_t)object, (uint32_t)size, take_argument(value, size), order);
        return;
    }
    access_read(value, size);
    atomic_do_locked(OP_STORE, (uintptr_t)object, size);
    copy_in(object, value, size);
}

DEFINE(void, "__atomic_exchange", library_exchange, size_t size, void *object, void *value, void *result,
       int order) {
    ENTER();
    if (is_scalar(size)) {
        atomic_value operand = take_argument(value, size);
        give_result(result, size,
                    atomic_do_update((uintptr_t)object, (uint32_t)size, UPDATE_EXCHANGE, operand, order));
        return;
    }
    atomic_do_locked(OP_UPDATE, (uintptr_t)object, size);
    access_read(value, size);
    access_write(result, size);
    for (size_t i = 0; i < size; i++) { // `value` and `result` may be one buffer
        char old = ((char *)object)[i];
        if (old != ((char *)value)[i]) spin_note_change();
        ((char *)object)[i] = ((char *)value)[i];
        ((char *)result)[i] = old;
    }
}

DEFINE(bool, "__atomic_compare_exchange", library_compare, size_t size, void *object, void *expected,
       void *desired, int success, int failure) {
    ENTER();
    if (is_scalar(size))
        return compare_through(object, (uint32_t)size, expected, take_argument(desired, size), success,
                               failure);
    atomic_do_locked(OP_CAS, (uintptr_t)object, size);
    access_read(expected, size);
    self()->cas_failed_spuriously = false;
    if (!memcmp(object, expected, size)) {
        copy_in(object, desired, size);
        return true;
    }
    trace_flag(EVENT_FAILED);
    copy_out(expected, object, size);
    return false;
}

DEFINE(bool, "__atomic_is_lock_free", library_is_lock_free, size_t size, const void *object) {
    ENTER();
    if (size == SIZE_MAX) // see __unweave_sum in prelude.h
        refuse("the program calls fetch_add or fetch_sub on a floating-point number, which cannot be "
               "simulated; `+=` on an _Atomic one can");
    return is_scalar(size) && (uintptr_t)object % size == 0;
}
