// Parses a format, and writes every conversion but those of floating point.
#include "base/format.h"

#include <limits.h>

#include <unweave/print.h>

#include "base/format_field.h"

enum modifier { PLAIN, CHAR, SHORT, LONG, LONG_LONG, INTMAX, SIZE, PTRDIFF, LONG_DOUBLE };

#define TOO_LARGE ((size_t)INT_MAX + 1)

static const char *parse_flags(const char *format, struct uw_field *field) {
    for (;; format++) {
        switch (*format) {
        case '-': field->flags |= UW_FIELD_LEFT; break;
        case '+': field->flags |= UW_FIELD_PLUS; break;
        case ' ': field->flags |= UW_FIELD_SPACE; break;
        case '#': field->flags |= UW_FIELD_ALTERNATE; break;
        case '0': field->flags |= UW_FIELD_ZEROS; break;
        case '\'': break; // POSIX's grouping, which compilers let through; the C locale has none
        default: return format;
        }
    }
}

static const char *parse_count(const char *format, size_t *count) {
    uint64_t value = 0;
    for (; *format >= '0' && *format <= '9'; format++) {
        value = value * 10 + (uint64_t)(*format - '0');
        if (value > TOO_LARGE) value = TOO_LARGE;
    }
    *count = (size_t)value;
    return format;
}

static const char *parse_width(const char *format, struct uw_field *field, va_list *arguments) {
    if (*format != '*') return parse_count(format, &field->width);
    int width = va_arg(*arguments, int);
    if (width < 0) field->flags |= UW_FIELD_LEFT;
    field->width = width < 0 ? 0U - (unsigned)width : (unsigned)width;
    return format + 1;
}

static const char *parse_precision(const char *format, struct uw_field *field, va_list *arguments) {
    if (*format != '.') return format;
    if (format[1] != '*') {
        field->flags |= UW_FIELD_PRECISION;
        return parse_count(format + 1, &field->precision);
    }
    int precision = va_arg(*arguments, int);
    if (precision >= 0) {
        field->flags |= UW_FIELD_PRECISION;
        field->precision = (size_t)precision;
    }
    return format + 2;
}

static const char *parse_modifier(const char *format, enum modifier *modifier) {
    switch (*format) {
    case 'h': *modifier = format[1] == 'h' ? CHAR : SHORT; break;
    case 'l': *modifier = format[1] == 'l' ? LONG_LONG : LONG; break;
    case 'j': *modifier = INTMAX; break;
    case 'z': *modifier = SIZE; break;
    case 't': *modifier = PTRDIFF; break;
    case 'L': *modifier = LONG_DOUBLE; break;
    default: *modifier = PLAIN; return format;
    }
    return format + (*modifier == CHAR || *modifier == LONG_LONG ? 2 : 1);
}

// C gives no name to size_t's signed twin, nor to ptrdiff_t's unsigned one.
_Static_assert(sizeof(size_t) == sizeof(ptrdiff_t), "each stands in for the other's twin");

// NOLINTBEGIN(bugprone-branch-clone): which of these types are alike depends on the target
static intmax_t take_signed(enum modifier modifier, va_list *arguments) {
    switch (modifier) {
    case PLAIN: return va_arg(*arguments, int);
    case CHAR: return (signed char)va_arg(*arguments, int);
    case SHORT: return (short)va_arg(*arguments, int);
    case LONG: return va_arg(*arguments, long);
    case INTMAX: return va_arg(*arguments, intmax_t);
    case SIZE:
    case PTRDIFF: return va_arg(*arguments, ptrdiff_t);
    default: return va_arg(*arguments, long long);
    }
}

static uintmax_t take_unsigned(enum modifier modifier, va_list *arguments) {
    switch (modifier) {
    case PLAIN: return va_arg(*arguments, unsigned);
    case CHAR: return (unsigned char)va_arg(*arguments, unsigned);
    case SHORT: return (unsigned short)va_arg(*arguments, unsigned);
    case LONG: return va_arg(*arguments, unsigned long);
    case INTMAX: return va_arg(*arguments, uintmax_t);
    case SIZE:
    case PTRDIFF: return va_arg(*arguments, size_t);
    default: return va_arg(*arguments, unsigned long long);
    }
}
// NOLINTEND(bugprone-branch-clone)

static void put_integer(struct uw_sink *sink, struct uw_field field, char sign, uintmax_t value) {
    char digits[(sizeof value * CHAR_BIT + 2) / 3], *end = digits + sizeof digits, *first;
    bool is_alternate = field.flags & UW_FIELD_ALTERNATE;
    char radix_mark = 0;
    if (field.conversion == 'x' || field.conversion == 'X') {
        first = uw_digits_before(end, value, 16, field.conversion == 'X');
        if (is_alternate && value) radix_mark = field.conversion;
    } else if (field.conversion == 'o') {
        first = uw_digits_before(end, value, 8, false);
    } else {
        first = uw_digits_before(end, value, 10, false);
    }
    size_t size = (size_t)(end - first), least = 1;
    if (field.flags & UW_FIELD_PRECISION) {
        least = field.precision;
        field.flags &= ~(unsigned)UW_FIELD_ZEROS;
    }
    size_t zeros = least > size ? least - size : 0;
    if (is_alternate && field.conversion == 'o' && !zeros) zeros = 1;
    size_t owed = uw_field_begin(sink, &field, sign, radix_mark, zeros + size);
    uw_sink_repeat(sink, '0', zeros);
    uw_sink_put(sink, first, size);
    uw_sink_repeat(sink, ' ', owed);
}

static size_t begin_text(struct uw_sink *sink, struct uw_field field, size_t size) {
    field.flags &= ~(unsigned)UW_FIELD_ZEROS;
    return uw_field_begin(sink, &field, 0, 0, size);
}

static void put_text(struct uw_sink *sink, struct uw_field field, const char *text, size_t size) {
    size_t owed = begin_text(sink, field, size);
    uw_sink_put(sink, text, size);
    uw_sink_repeat(sink, ' ', owed);
}

static size_t byte_limit(struct uw_field field) {
    return field.flags & UW_FIELD_PRECISION ? field.precision : SIZE_MAX;
}

static void put_string(struct uw_sink *sink, struct uw_field field, const char *text) {
    size_t limit = byte_limit(field), size = 0;
    if (!text) text = limit >= sizeof "(null)" - 1 ? "(null)" : "";
    while (size < limit && text[size]) size++;
    put_text(sink, field, text, size);
}

static void put_pointer(struct uw_sink *sink, struct uw_field field, const void *pointer) {
    field.conversion = 'x';
    field.flags |= UW_FIELD_ALTERNATE;
    if (pointer)
        put_integer(sink, field, uw_field_sign(&field, false), (uintptr_t)pointer);
    else
        put_text(sink, field, "(nil)", sizeof "(nil)" - 1);
}

// What is not a character becomes U+FFFD.
static size_t encode_utf8(uint32_t point, char bytes[4]) {
    if (point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff)) point = 0xfffd;
    size_t size = point < 0x80 ? 1 : point < 0x800 ? 2 : point < 0x10000 ? 3 : 4;
    for (size_t i = size - 1; i > 0; i--, point >>= 6) bytes[i] = (char)(0x80 | (point & 0x3f));
    bytes[0] = (char)(size == 1 ? point : (0xff00U >> size | point) & 0xff);
    return size;
}

// Writes the whole characters that fit in `limit` bytes, and returns their size. With no sink it only
// measures. Surrogate pairs are joined, since firmware's wchar_t has 16 bits.
static size_t transcode(struct uw_sink *sink, const wchar_t *text, size_t limit) {
    size_t total = 0;
    while (total < limit && *text) {
        uint32_t point = (uint32_t)*text++;
        if (point >> 10 == 0xd800 >> 10 && (uint32_t)*text >> 10 == 0xdc00 >> 10)
            point = 0x10000 + ((point & 0x3ff) << 10 | ((uint32_t)*text++ & 0x3ff));
        char bytes[4];
        size_t size = encode_utf8(point, bytes);
        if (size > limit - total) break;
        if (sink) uw_sink_put(sink, bytes, size);
        total += size;
    }
    return total;
}

static void put_wide_string(struct uw_sink *sink, struct uw_field field, const wchar_t *text) {
    if (!text) {
        put_string(sink, field, NULL);
        return;
    }
    size_t size = transcode(NULL, text, byte_limit(field)), owed = begin_text(sink, field, size);
    transcode(sink, text, size);
    uw_sink_repeat(sink, ' ', owed);
}

static void put_character(struct uw_sink *sink, struct uw_field field, bool is_wide, unsigned value) {
    char bytes[4] = {(char)value};
    put_text(sink, field, bytes, is_wide ? encode_utf8(value, bytes) : 1);
}

// Returns whether the conversion is known.
static bool convert(struct uw_sink *sink, struct uw_field field, enum modifier modifier, va_list *arguments) {
    switch (field.conversion) {
    case 'd':
    case 'i': {
        intmax_t value = take_signed(modifier, arguments);
        uintmax_t magnitude = value < 0 ? 0 - (uintmax_t)value : (uintmax_t)value;
        put_integer(sink, field, uw_field_sign(&field, value < 0), magnitude);
        return true;
    }
    case 'o':
    case 'u':
    case 'x':
    case 'X': put_integer(sink, field, 0, take_unsigned(modifier, arguments)); return true;
    case 'a':
    case 'A':
    case 'e':
    case 'E':
    case 'f':
    case 'F':
    case 'g':
    case 'G': {
        bool is_long = modifier == LONG_DOUBLE;
        uw_format_float(sink, field,
                        is_long ? (double)va_arg(*arguments, long double) : va_arg(*arguments, double));
        return true;
    }
    case 's':
        if (modifier == LONG)
            put_wide_string(sink, field, va_arg(*arguments, const wchar_t *));
        else
            put_string(sink, field, va_arg(*arguments, const char *));
        return true;
    case 'c': put_character(sink, field, modifier == LONG, va_arg(*arguments, unsigned)); return true;
    case 'p': put_pointer(sink, field, va_arg(*arguments, void *)); return true;
    case 'n': (void)va_arg(*arguments, void *); return true;
    case '%': uw_sink_repeat(sink, '%', 1); return true;
    default: return false;
    }
}

// Writes the conversion that begins at `percent`, and returns where the format goes on.
static const char *put_conversion(struct uw_sink *sink, const char *percent, va_list *arguments) {
    struct uw_field field = {0};
    enum modifier modifier;
    const char *format = parse_flags(percent + 1, &field);
    format = parse_width(format, &field, arguments);
    format = parse_precision(format, &field, arguments);
    format = parse_modifier(format, &modifier);
    if (field.width >= TOO_LARGE || field.precision >= TOO_LARGE) {
        sink->total = SIZE_MAX; // the call fails, so gigabytes of padding would serve nobody
        return "";
    }
    field.conversion = *format;
    if (field.conversion) format++;
    if (!convert(sink, field, modifier, arguments)) uw_sink_put(sink, percent, (size_t)(format - percent));
    return format;
}

void uw_format(struct uw_sink *sink, const char *format, va_list arguments) {
    if (!format) return;
    va_list rest; // a parameter of this type may have decayed, and then its address has another type
    va_copy(rest, arguments);
    for (;;) {
        const char *end = format;
        while (*end && *end != '%') end++;
        uw_sink_put(sink, format, (size_t)(end - format));
        if (!*end) break;
        format = put_conversion(sink, end, &rest);
    }
    va_end(rest);
}

void uw_sink_print(struct uw_sink *sink, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    uw_format(sink, format, arguments);
    va_end(arguments);
}

int uw_vsnprintf(char *buffer, size_t size, const char *format, va_list arguments) {
    bool has_room = buffer && size;
    struct uw_sink sink = {.buffer = buffer, .capacity = has_room ? size - 1 : 0};
    uw_format(&sink, format, arguments);
    if (has_room) buffer[sink.used] = '\0';
    return sink.total > INT_MAX ? -1 : (int)sink.total;
}

int uw_snprintf(char *buffer, size_t size, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = uw_vsnprintf(buffer, size, format, arguments);
    va_end(arguments);
    return length;
}
