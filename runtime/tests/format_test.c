// The printf engine against the C library's, and where it has rules of its own.
#include <criterion/criterion.h>
#include <float.h>
#include <limits.h>
#include <locale.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#include <unweave/print.h>

#include "base/format.h"

enum { ROUNDS = 60000, TEXT_BYTES = 2048 };
#define COUNT(array) (sizeof(array) / sizeof *(array))
#define PICK(array) ((array)[below(COUNT(array))])

static uint64_t random_bits(void) {
    static uint64_t state = 1;
    uint64_t bits = 0;
    for (int half = 0; half < 2; half++) {
        state = state * 6364136223846793005U + 1442695040888963407U;
        bits = bits << 32 | state >> 32;
    }
    return bits;
}

static unsigned below(size_t limit) {
    return (unsigned)(random_bits() % limit);
}

// These take no format attribute, so that the compiler lets the odd cases through.
static void agree(const char *format, ...) {
    char ours[TEXT_BYTES], theirs[TEXT_BYTES];
    size_t size = below(8) ? sizeof ours : below(12);
    memset(ours, '?', sizeof ours);
    memset(theirs, '?', sizeof theirs);
    va_list arguments, again;
    va_start(arguments, format);
    va_copy(again, arguments);
    int our_length = uw_vsnprintf(ours, size, format, arguments);
    int their_length = vsnprintf(theirs, size, format, again);
    va_end(again);
    va_end(arguments);
    if (our_length != their_length || memcmp(ours, theirs, sizeof ours) != 0)
        cr_assert_fail("%s in %zu bytes: %d \"%.*s\", not %d \"%.*s\"", format, size, our_length, (int)size,
                       ours, their_length, (int)size, theirs);
}

static void expect(int length, const char *text, const char *format, ...) {
    char ours[16];
    va_list arguments;
    va_start(arguments, format);
    int our_length = uw_vsnprintf(ours, sizeof ours, format, arguments);
    va_end(arguments);
    cr_expect_eq(our_length, length, "%s: %d", text, our_length);
    cr_expect_str_eq(ours, text);
}

static const char *random_format(const char *modifier, const char *conversions, unsigned precisions) {
    static char format[64];
    char *end = format + sprintf(format, "<%%"), conversion = conversions[below(strlen(conversions))];
    for (unsigned flags = below(4); flags; flags--) *end++ = "-+ #0"[below(5)];
    if (below(2)) end += sprintf(end, "%u", 1 + below(30));
    if (below(3)) end += below(10) ? sprintf(end, ".%u", below(precisions)) : sprintf(end, ".");
    sprintf(end, "%s%c>", modifier, conversion);
    return format;
}

Test(format, integers_agree_with_libc) {
    static const char *const narrow[] = {"", "h", "hh"}, *const wide[] = {"l", "ll", "j", "z", "t"};
    static const uint64_t edges[] = {0, 1, 127, 128, 32768, INT_MAX, 1U << 31, INT64_MAX, UINT64_C(1) << 63};
    for (int i = 0; i < ROUNDS; i++) {
        uint64_t value = below(4) ? random_bits() >> below(64) : PICK(edges);
        if (below(2)) value = 0 - value;
        agree(random_format(PICK(narrow), "diouxX", 25), (unsigned)value);
        agree(random_format(PICK(wide), "diouxX", 25), value);
        agree(random_format("", "p", 25), (void *)(uintptr_t)value);
    }
}

static double random_double(void) {
    static const double edges[] = {
        0,   INFINITY, NAN,  DBL_MAX, DBL_MIN, DBL_TRUE_MIN, 0x1.fffffffffffffp-1022,
        0.5, 1,        1e-4, 1e-5,    1e22,    1e23,         999999999.5};
    uint64_t bits = random_bits();
    char text[64];
    double value;
    switch (below(6)) {
    case 0: return PICK(edges);
    case 1: return (double)below(100000) / (double)(1U << below(20)); // exact ties
    case 2: // just beside a tie, or about to carry all the way
        sprintf(text, "%.*s%ue%d", (int)below(17), "9999999999999999", below(100), (int)below(60) - 40);
        return strtod(text, NULL);
    case 3: bits >>= 12 + below(52); break;         // subnormal
    case 4: bits &= UINT64_MAX << below(53); break; // ties in hexadecimal
    }
    memcpy(&value, &bits, sizeof value);
    return value;
}

// glibc drops the zeros of %#g when rounding carries it into an exponent: "1.e+06" for 999999.5.
static bool libc_is_wrong(const char *format, double value) {
    char text[TEXT_BYTES];
    if (!strchr(format, '#') || !strpbrk(format, "gG")) return false;
    snprintf(text, sizeof text, format, value);
    return strstr(text, "1.e+") || strstr(text, "1.E+");
}

Test(format, doubles_agree_with_libc) {
    for (int i = 0; i < 2 * ROUNDS; i++) {
        const char *format = random_format(below(8) ? "" : "l", "aAeEfFgG", below(16) ? 20 : 1100);
        double value = below(2) ? random_double() : -random_double();
        if (!libc_is_wrong(format, value)) agree(format, value);
    }
    expect(11, "1.00000e+06", "%#g", 999999.5);
    expect(6, "1.e+01", "%#.1g", 9.5);
}

Test(format, text_agrees_with_libc) {
    static const char *const strings[] = {NULL, "", "a", "seven 7", "naïve, and longer than any width is"};
    static const wchar_t *const wide[] = {NULL, L"", L"plain", L"aé€😀z", L"\x7f\x80\x7ff\x800\xffff\x10000"};
    static const wint_t characters[] = {0, 'a', 0xe9, 0x20ac, 0x1f600, 0x10ffff};
    cr_assert(setlocale(LC_CTYPE, "C.UTF-8"));
    for (int i = 0; i < ROUNDS / 10; i++) {
        agree(random_format("", "s", 12), PICK(strings));
        agree(random_format("l", "s", 16), PICK(wide));
        agree(random_format("", "c%", 3), below(512));
        agree(random_format("l", "c", 3), PICK(characters));
    }
}

Test(format, stars_and_mixed_arguments_agree_with_libc) {
    for (int width = -9; width <= 9; width++)
        for (int precision = -2; precision <= 9; precision++)
            agree("%0*.*d|%*.*s|%*.*f|%Lg|%'d|%c", width, precision, -42, width, precision, "string", width,
                  precision, 2.5, 0.375L, 1234567, '!');
}

Test(format, copies_what_it_does_not_know) {
    expect(9, "%-5.2ly 7", "%-5.2ly %d", 7);
    expect(4, "100%", "100%");
    expect(5, "%08.l", "%08.l");
    expect(4, "%1$d", "%1$d", 7);
}

Test(format, stores_nothing_for_n) {
    int count = -1;
    expect(3, "ab7", "ab%n%d", &count, 7);
    cr_assert_eq(count, -1);
}

Test(format, takes_null_for_a_format_or_a_buffer) {
    expect(0, "", NULL);
    cr_assert_eq(uw_snprintf(NULL, 0, "%d", 123), 3);
    cr_assert_eq(uw_snprintf(NULL, 8, "%d", 123), 3);
}

Test(format, joins_surrogates_and_replaces_what_is_no_character) {
    expect(4, "😀", "%ls", (wchar_t[]){0xd83d, 0xde00, 0});
    expect(7, "\ufffda\ufffd", "%ls", (wchar_t[]){0xde00, 'a', 0xd83d, 0});
    expect(3, "\ufffd", "%lc", 0x110000);
}

Test(format, a_precision_needs_no_terminator) {
    expect(5, "ab cd", "%.2s %.2ls", (char[]){'a', 'b'}, (wchar_t[]){'c', 'd'});
}

// Counted byte by byte, these would take hours.
Test(format, huge_fields_are_counted_and_not_walked, .timeout = 60) {
    for (int i = 0; i < 500; i++) {
        expect(INT_MAX, "7              ", "%-*d", INT_MAX, 7);
        expect(INT_MAX, "000000000000000", "%.*d", INT_MAX, 7);
        expect(INT_MAX, "0.5000000000000", "%.*f", INT_MAX - 2, 0.5);
        expect(-1, "0x1.00000000000", "%.*a", INT_MAX, 1.0);
        expect(-1, "0.0009765625000", "%#.*g", INT_MAX, 0x1p-10);
        expect(3, "0.5", "%.*g", INT_MAX, 0.5);
        expect(-1, "               ", "%*d%*d%*d", INT_MAX, 1, INT_MAX, 2, INT_MAX, 3);
        expect(-1, "a", "a%*db", INT_MIN, 7);
        expect(-1, "a", "a%18446744073709551617db", 7);
        expect(-1, "a", "a%.2147483648fb", 7.0);
    }
}

static char gathered[TEXT_BYTES];
static size_t gathered_size;

static void gather(struct uw_sink *sink) {
    cr_assert_eq(sink->used, sink->capacity);
    memcpy(gathered + gathered_size, sink->buffer, sink->used);
    gathered_size += sink->used;
    sink->used = 0;
}

static void format_into(struct uw_sink *sink, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    uw_format(sink, format, arguments);
    va_end(arguments);
}

Test(format, a_sink_is_flushed_only_when_more_is_to_come) {
    static const char whole[] = "plain    -42|text  |0.100000000000000005551";
    char buffer[sizeof whole];
    for (size_t capacity = 1; capacity <= sizeof buffer; capacity++) {
        struct uw_sink sink = {.buffer = buffer, .capacity = capacity, .flush = gather};
        gathered_size = 0;
        format_into(&sink, "plain %6d|%-6s|%.21f%s", -42, "text", 0.1, "");
        cr_assert_gt(sink.used, 0);
        cr_assert_eq(sink.total, strlen(whole));
        cr_assert_eq(gathered_size + sink.used, sink.total);
        memcpy(gathered + gathered_size, buffer, sink.used);
        cr_assert_arr_eq(gathered, whole, sink.total);
    }
}

Test(format, the_total_saturates) {
    struct uw_sink sink = {.total = SIZE_MAX - 2};
    format_into(&sink, "%5d", 1);
    cr_assert_eq(sink.total, SIZE_MAX);
}
