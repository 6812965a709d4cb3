// mem* and their kin: libc does the work, once the bytes that it will touch are checked.
#include <stdlib.h>
#include <string.h>

#include "guest/bind.h"
#include "memory/access.h"

static void *copy(void *to, const void *from, size_t size) {
    access_begin(to, true);
    access_read(from, size);
    access_write(to, size);
    return memmove(to, from, size);
}

static void *fill(void *to, int byte, size_t size) {
    access_begin(to, true);
    access_write(to, size);
    return memset(to, byte, size);
}

GUEST(void *, memmove, void *to, const void *from, size_t size) {
    ENTER();
    return copy(to, from, size);
}
PROVIDE(memcpy, guest_memmove);

GUEST(void *, mempcpy, void *to, const void *from, size_t size) {
    ENTER();
    return (char *)copy(to, from, size) + size;
}

GUEST(void, bcopy, const void *from, void *to, size_t size) {
    ENTER();
    copy(to, from, size);
}

GUEST(void *, memset, void *to, int byte, size_t size) {
    ENTER();
    return fill(to, byte, size);
}

// Later versions of clang call these in place of libc's.
#define HOOK(name, target) EXPORTED __typeof__(target) __tsan_##name __attribute__((alias(#target)))
HOOK(memcpy, guest_memmove);
HOOK(memmove, guest_memmove);
HOOK(memset, guest_memset);

GUEST(void, bzero, void *to, size_t size) {
    ENTER();
    fill(to, 0, size);
}
PROVIDE(explicit_bzero, guest_bzero);

GUEST(int, memcmp, const void *one, const void *other, size_t size) {
    ENTER();
    access_begin(one, false);
    access_read(one, size);
    access_read(other, size);
    return memcmp(one, other, size);
}
PROVIDE(bcmp, guest_memcmp);

// It stops at the byte, so what lies after that need not exist.
static void *find_byte(const void *bytes, int byte, size_t size) {
    const char *found = memchr(bytes, byte, heap_valid_prefix((uintptr_t)bytes, size));
    access_read(bytes, found ? (size_t)(found - (const char *)bytes) + 1 : size);
    return (void *)found;
}

GUEST(void *, memchr, const void *bytes, int byte, size_t size) {
    ENTER();
    access_begin(bytes, false);
    return find_byte(bytes, byte, size);
}

GUEST(void *, rawmemchr, const void *bytes, int byte) {
    ENTER();
    access_begin(bytes, false);
    return find_byte(bytes, byte, PTRDIFF_MAX);
}

GUEST(void *, memccpy, void *to, const void *from, int byte, size_t size) {
    ENTER();
    access_begin(to, true);
    const char *found = find_byte(from, byte, size);
    access_write(to, found ? (size_t)(found - (const char *)from) + 1 : size);
    return memccpy(to, from, byte, size);
}

GUEST(void *, memrchr, const void *bytes, int byte, size_t size) {
    ENTER();
    access_begin(bytes, false);
    access_read(bytes, size);
    return memrchr(bytes, byte, size);
}

GUEST(void *, memmem, const void *bytes, size_t size, const void *wanted, size_t wanted_size) {
    ENTER();
    access_begin(bytes, false);
    access_read(bytes, size);
    access_read(wanted, wanted_size);
    return memmem(bytes, size, wanted, wanted_size);
}

GUEST(void, qsort, void *items, size_t count, size_t size, int (*compare)(const void *, const void *)) {
    ENTER();
    access_begin(items, true);
    if (count > 1) access_write(items, count * size);
    qsort(items, count, size, compare);
}

GUEST(void, qsort_r, void *items, size_t count, size_t size,
      int (*compare)(const void *, const void *, void *), void *context) {
    ENTER();
    access_begin(items, true);
    if (count > 1) access_write(items, count * size);
    qsort_r(items, count, size, compare, context);
}
