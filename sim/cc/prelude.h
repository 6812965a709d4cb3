/* `unweave cc` includes this before every C file, so it has to suit any C dialect. It covers what
 * the compiler's instrumentation leaves out. It is macros alone, because builds also preprocess what
 * is not C, and read what comes out. */
#if !defined(__UNWEAVE_PRELUDE) && !defined(__ASSEMBLER__) && !defined(__cplusplus)
#pragma clang system_header
#define __UNWEAVE_PRELUDE

/* A weak compare-and-swap is marked from its last argument, which is evaluated after the others, so
 * one nested in an argument cannot take the mark. The sum still folds to the constant ordering. */
#define __unweave_weak(swap) \
    __extension__({ \
        extern void __unweave_weak_begin(int); \
        extern _Bool __unweave_weak_end(_Bool); \
        __unweave_weak_end(swap); \
    })
#define __c11_atomic_compare_exchange_weak(...) \
    __unweave_weak(__c11_atomic_compare_exchange_weak(__VA_ARGS__ + (__unweave_weak_begin(1), 0)))
/* A compound literal's comma would split an argument, so a call with more than six is left strong. */
#define __unweave_cas_6(call, object, expected, desired, weak, success, failure) \
    __unweave_weak(call(object, expected, desired, weak, success, \
                        (failure) + (__unweave_weak_begin(__builtin_constant_p(weak) && (weak)), 0)))
#define __unweave_cas_n(call, ...) call(__VA_ARGS__)
#define __unweave_17th(a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, chosen, ...) __unweave_cas_##chosen
#define __unweave_cas(call, ...) \
    __unweave_17th(__VA_ARGS__, n, n, n, n, n, n, n, n, n, n, 6, n, n, n, n, n, n)(call, __VA_ARGS__)
#define __atomic_compare_exchange_n(...) __unweave_cas(__atomic_compare_exchange_n, __VA_ARGS__)
#define __atomic_compare_exchange(...) __unweave_cas(__atomic_compare_exchange, __VA_ARGS__)

/* The processor's fences, clock, entropy and floating-point flags. <emmintrin.h> declares the _mm names,
 * and so declares ours. */
#define __unweave_call(type, name, parameters, arguments) \
    __extension__({ \
        extern type __unweave_##name parameters; \
        __unweave_##name arguments; \
    })
#define _mm_mfence __unweave_mfence
#define _mm_sfence __unweave_sfence
#define _mm_lfence __unweave_lfence
#define _mm_setcsr __unweave_setcsr
#define __builtin_ia32_mfence() __unweave_call(void, mfence, (void), ())
#define __builtin_ia32_sfence() __unweave_call(void, sfence, (void), ())
#define __builtin_ia32_lfence() __unweave_call(void, lfence, (void), ())
#define __builtin_ia32_ldmxcsr(flags) __unweave_call(void, setcsr, (unsigned), (flags))
#define __builtin_ia32_rdtscp(processor) __unweave_call(unsigned long long, cycles, (unsigned *), (processor))
#define __builtin_ia32_rdtsc() __builtin_ia32_rdtscp(0)
#define __builtin_readcyclecounter() __builtin_ia32_rdtscp(0)
#define __rdtsc() __builtin_ia32_rdtscp(0)
#define __unweave_random(result, size) \
    (__unweave_call(void, entropy, (void *, __SIZE_TYPE__), (result, size)), 1)
#define __builtin_ia32_rdrand16_step(result) __unweave_random(result, 2)
#define __builtin_ia32_rdrand32_step(result) __unweave_random(result, 4)
#define __builtin_ia32_rdrand64_step(result) __unweave_random(result, 8)
#define __builtin_ia32_rdseed16_step(result) __unweave_random(result, 2)
#define __builtin_ia32_rdseed32_step(result) __unweave_random(result, 4)
#define __builtin_ia32_rdseed64_step(result) __unweave_random(result, 8)

/* A sum of floating-point numbers has no hook either. It is refused from its last argument, by asking about
 * a size that no object has: that call needs no declaration, so it may stand outside a function. */
#define __unweave_sum(call, ...) \
    call(__VA_ARGS__ + __builtin_choose_expr(__builtin_classify_type(call(__VA_ARGS__)) == 8, \
                                             __atomic_is_lock_free(__SIZE_MAX__, 0), 0))
#define __c11_atomic_fetch_add(...) __unweave_sum(__c11_atomic_fetch_add, __VA_ARGS__)
#define __c11_atomic_fetch_sub(...) __unweave_sum(__c11_atomic_fetch_sub, __VA_ARGS__)
#define __atomic_fetch_add(...) __unweave_sum(__atomic_fetch_add, __VA_ARGS__)
#define __atomic_fetch_sub(...) __unweave_sum(__atomic_fetch_sub, __VA_ARGS__)
#define __atomic_add_fetch(...) __unweave_sum(__atomic_add_fetch, __VA_ARGS__)
#define __atomic_sub_fetch(...) __unweave_sum(__atomic_sub_fetch, __VA_ARGS__)

/* Nor have minimum and maximum, so they become loops that do. */
#define __unweave_extreme(object, operand, order, beats, yields) \
    __extension__({ \
        __auto_type __object = (object); \
        __auto_type __old = __atomic_load_n(__object, __ATOMIC_RELAXED); \
        __typeof__(__old) __operand = (operand), __new; \
        do __new = __operand beats __old ? __operand : __old; \
        while (!__atomic_compare_exchange(__object, &__old, &__new, 0, order, __ATOMIC_RELAXED)); \
        yields; \
    })
#define __unweave_plain(object) ((__typeof__(__c11_atomic_load(object, __ATOMIC_RELAXED)) *)(object))
#define __c11_atomic_fetch_max(object, operand, order) \
    __atomic_fetch_max(__unweave_plain(object), operand, order)
#define __c11_atomic_fetch_min(object, operand, order) \
    __atomic_fetch_min(__unweave_plain(object), operand, order)
#define __atomic_fetch_max(object, operand, order) __unweave_extreme(object, operand, order, >, __old)
#define __atomic_fetch_min(object, operand, order) __unweave_extreme(object, operand, order, <, __old)
#define __atomic_max_fetch(object, operand, order) __unweave_extreme(object, operand, order, >, __new)
#define __atomic_min_fetch(object, operand, order) __unweave_extreme(object, operand, order, <, __new)
#define __sync_fetch_and_max(object, operand) __atomic_fetch_max(object, operand, __ATOMIC_SEQ_CST)
#define __sync_fetch_and_min(object, operand) __atomic_fetch_min(object, operand, __ATOMIC_SEQ_CST)
#define __sync_fetch_and_umax(object, operand) __atomic_fetch_max(object, operand, __ATOMIC_SEQ_CST)
#define __sync_fetch_and_umin(object, operand) __atomic_fetch_min(object, operand, __ATOMIC_SEQ_CST)

#endif
