#include "platform/uefi/unicode.h"

#include <stdbool.h>

enum { HIGH_SURROGATE = 0xd800, LOW_SURROGATE = 0xdc00, FIRST_PAIRED = 0x10000, LAST_POINT = 0x10ffff };

static bool is_surrogate(uint32_t point, uint32_t kind) {
    return point >= kind && point < kind + 0x400;
}

static uint32_t checked(uint32_t point) {
    bool is_bad =
        point > LAST_POINT || is_surrogate(point, HIGH_SURROGATE) || is_surrogate(point, LOW_SURROGATE);
    return is_bad ? UW_UEFI_REPLACEMENT : point;
}

size_t uw_uefi_decode(struct uw_uefi_decoder *decoder, uint8_t byte, uint32_t points[static 2]) {
    if (decoder->missing_bytes && (byte & 0xc0) == 0x80) {
        decoder->bits = decoder->bits << 6 | (byte & 0x3f);
        if (--decoder->missing_bytes) return 0;
        points[0] = decoder->bits < decoder->least ? UW_UEFI_REPLACEMENT : checked(decoder->bits);
        return 1;
    }
    size_t count = 0;
    if (decoder->missing_bytes) points[count++] = UW_UEFI_REPLACEMENT;
    decoder->missing_bytes = 0;
    if ((byte & 0xe0) == 0xc0)
        *decoder = (struct uw_uefi_decoder){byte & 0x1f, 0x80, 1};
    else if ((byte & 0xf0) == 0xe0)
        *decoder = (struct uw_uefi_decoder){byte & 0x0f, 0x800, 2};
    else if ((byte & 0xf8) == 0xf0)
        *decoder = (struct uw_uefi_decoder){byte & 0x07, FIRST_PAIRED, 3};
    else
        points[count++] = byte < 0x80 ? byte : UW_UEFI_REPLACEMENT;
    return count;
}

void uw_uefi_widen(CHAR16 *wide, const char *text) {
    struct uw_uefi_decoder decoder = {0};
    do {
        uint32_t points[2];
        size_t count = uw_uefi_decode(&decoder, (uint8_t)*text, points);
        for (size_t i = 0; i < count; i++) {
            bool is_paired = points[i] >= FIRST_PAIRED;
            if (is_paired) *wide++ = HIGH_SURROGATE + ((points[i] - FIRST_PAIRED) >> 10);
            *wide++ = is_paired ? LOW_SURROGATE + (points[i] & 0x3ff) : points[i];
        }
    } while (*text++);
}

static char *encode(char *text, uint32_t point) {
    static const uint8_t first_byte[] = {0, 0xc0, 0xe0, 0xf0};
    unsigned more = (point >= 0x80) + (point >= 0x800) + (point >= FIRST_PAIRED);
    *text++ = (char)(first_byte[more] | point >> 6 * more);
    while (more--) *text++ = (char)(0x80 | (point >> 6 * more & 0x3f));
    return text;
}

char *uw_uefi_narrow(char *text, const CHAR16 *wide, size_t length) {
    for (size_t i = 0; i < length; i++) {
        uint32_t point = wide[i];
        if (is_surrogate(point, HIGH_SURROGATE) && i + 1 < length && is_surrogate(wide[i + 1], LOW_SURROGATE))
            point = FIRST_PAIRED + ((point - HIGH_SURROGATE) << 10) + (wide[++i] - LOW_SURROGATE);
        text = encode(text, checked(point));
    }
    *text = '\0';
    return text + 1;
}

size_t uw_uefi_wide_length(const CHAR16 *wide) {
    size_t length = 0;
    while (wide[length]) length++;
    return length;
}
