// What clang expects of a C library even in a freestanding program. It needs -fno-builtin, or
// each loop here would become a call to itself.
#include <stddef.h>
#include <stdint.h>

// Any object that uses floating point refers to it.
int _fltused;

void *memcpy(void *restrict target, const void *restrict source, size_t size) {
    for (size_t i = 0; i < size; i++) ((uint8_t *)target)[i] = ((const uint8_t *)source)[i];
    return target;
}

void *memmove(void *target, const void *source, size_t size) {
    uint8_t *to = target;
    const uint8_t *from = source;
    if ((uintptr_t)to < (uintptr_t)from)
        for (size_t i = 0; i < size; i++) to[i] = from[i];
    else
        while (size--) to[size] = from[size];
    return target;
}

void *memset(void *target, int value, size_t size) {
    for (size_t i = 0; i < size; i++) ((uint8_t *)target)[i] = (uint8_t)value;
    return target;
}

int memcmp(const void *first, const void *second, size_t size) {
    const uint8_t *left = first, *right = second;
    for (size_t i = 0; i < size; i++)
        if (left[i] != right[i]) return left[i] - right[i];
    return 0;
}
