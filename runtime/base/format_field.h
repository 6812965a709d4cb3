// What the engine's two halves share: a parsed conversion, and the way its text reaches a sink.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/format.h"

enum {
    UW_FIELD_LEFT = 1,       // -
    UW_FIELD_PLUS = 2,       // +
    UW_FIELD_SPACE = 4,      // a space
    UW_FIELD_ALTERNATE = 8,  // #
    UW_FIELD_ZEROS = 16,     // 0
    UW_FIELD_PRECISION = 32, // one was given
};

// The width and the precision are at most INT_MAX, so a field's length fits even a 32-bit size_t.
struct uw_field {
    unsigned flags;
    char conversion;
    size_t width, precision;
};

// Counts up to `size` more bytes, at least one, and returns how many. They belong at `*place`, or are to be
// dropped if that is NULL.
static inline size_t uw_sink_reserve(struct uw_sink *sink, size_t size, char **place) {
    if (sink->used == sink->capacity && sink->flush) sink->flush(sink);
    size_t used = sink->used, room = sink->capacity - used, total = sink->total;
    *place = NULL;
    if (room) {
        if (size > room) size = room;
        *place = sink->buffer + used;
        sink->used = used + size;
    }
    sink->total = size > SIZE_MAX - total ? SIZE_MAX : total + size;
    return size;
}

static inline void uw_sink_put(struct uw_sink *sink, const char *text, size_t size) {
    while (size) {
        char *place;
        size_t part = uw_sink_reserve(sink, size, &place);
        if (place) __builtin_memcpy(place, text, part);
        text += part;
        size -= part;
    }
}

static inline void uw_sink_repeat(struct uw_sink *sink, char byte, size_t count) {
    while (count) {
        char *place;
        size_t part = uw_sink_reserve(sink, count, &place);
        if (place) __builtin_memset(place, byte, part);
        count -= part;
    }
}

// What comes before a signed number, or 0.
static inline char uw_field_sign(const struct uw_field *field, bool is_negative) {
    if (is_negative) return '-';
    return field->flags & UW_FIELD_PLUS ? '+' : field->flags & UW_FIELD_SPACE ? ' ' : 0;
}

// Writes all that comes before a body of `size` bytes: the padding, the sign if there is one, and "0x" if
// `radix_mark` is its letter. Returns the number of spaces that are owed after the body.
static inline size_t uw_field_begin(struct uw_sink *sink, const struct uw_field *field, char sign,
                                    char radix_mark, size_t size) {
    size += (sign ? 1 : 0) + (radix_mark ? 2 : 0);
    size_t padding = field->width > size ? field->width - size : 0;
    unsigned side = field->flags & (UW_FIELD_LEFT | UW_FIELD_ZEROS);
    if (!side) uw_sink_repeat(sink, ' ', padding);
    if (sign) uw_sink_repeat(sink, sign, 1);
    if (radix_mark) uw_sink_put(sink, (char[]){'0', radix_mark}, 2);
    if (side == UW_FIELD_ZEROS) uw_sink_repeat(sink, '0', padding);
    return side & UW_FIELD_LEFT ? padding : 0;
}

// Writes the digits of `value` so that they stop just before `end`, and returns the first. Zero has none.
static inline char *uw_digits_before(char *end, uintmax_t value, unsigned base, bool is_upper) {
    for (; value; value /= base) {
        int digit = (int)(value % base);
        *--end = (char)(digit < 10 ? '0' + digit : (is_upper ? 'A' : 'a') + digit - 10);
    }
    return end;
}

// %a, %e, %f, %g and their capitals. The field comes by value so that the caller's can stay in registers.
void uw_format_float(struct uw_sink *sink, struct uw_field field, double value);
