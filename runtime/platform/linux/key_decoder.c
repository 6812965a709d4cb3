// UTF-8, and the escape sequences of xterm, rxvt and the Linux console. Modifiers are dropped.
#include "platform/linux/key_decoder.h"

enum { ESCAPE = 27, DELETE = 127, REPLACEMENT = 0xfffd };

static const struct uw_decoded_key incomplete = {0};

static struct uw_decoded_key found(uw_key key, size_t size) {
    return (struct uw_decoded_key){.size = size, .is_key = true, .key = key};
}

// The second byte's range rules out overlong forms, surrogates and all above U+10FFFF.
static struct uw_decoded_key decode_utf8(const unsigned char *bytes, size_t size, enum uw_key_input input) {
    unsigned first = bytes[0];
    if (first < 0xc2 || first > 0xf4) return found(REPLACEMENT, 1);
    size_t length = first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4;
    unsigned lowest = first == 0xe0 ? 0xa0 : first == 0xf0 ? 0x90 : 0x80;
    unsigned highest = first == 0xed ? 0x9f : first == 0xf4 ? 0x8f : 0xbf;
    uw_key point = first & 0x7fU >> length;
    for (size_t i = 1; i < length; i++, lowest = 0x80, highest = 0xbf) {
        if (i == size && input != UW_INPUT_ENDS) return incomplete;
        if (i == size || bytes[i] < lowest || bytes[i] > highest) return found(REPLACEMENT, i);
        point = point << 6 | (bytes[i] & 0x3f);
    }
    return found(point, length);
}

// These two return 0 for none.
static uw_key key_of_letter(unsigned letter) {
    if (letter >= 'A' && letter <= 'D') return UW_KEY_UP + (letter - 'A');
    if (letter >= 'P' && letter <= 'S') return UW_KEY_F1 + (letter - 'P');
    return letter == 'H' ? UW_KEY_HOME : letter == 'F' ? UW_KEY_END : 0;
}

static uw_key key_of_number(const unsigned char *digits) {
    static const uw_key editing[] = {0,          UW_KEY_HOME,    UW_KEY_INSERT,    UW_KEY_DELETE,
                                     UW_KEY_END, UW_KEY_PAGE_UP, UW_KEY_PAGE_DOWN, UW_KEY_HOME,
                                     UW_KEY_END};
    static const unsigned char function_numbers[] = {11, 12, 13, 14, 15, 17, 18, 19, 20, 21, 23, 24};
    unsigned number = 0;
    for (; *digits >= '0' && *digits <= '9' && number < 100; digits++) number = number * 10 + (*digits - '0');
    if (number < sizeof editing / sizeof *editing) return editing[number];
    for (unsigned i = 0; i < sizeof function_numbers; i++)
        if (function_numbers[i] == number) return UW_KEY_F1 + i;
    return 0;
}

// After ESC [ come parameters, and then one final byte.
static struct uw_decoded_key decode_control_sequence(const unsigned char *bytes, size_t size) {
    if (size > 2 && bytes[2] == '[') { // the Linux console's F1 to F5
        if (size == 3) return incomplete;
        return bytes[3] >= 'A' && bytes[3] <= 'E' ? found(UW_KEY_F1 + (bytes[3] - 'A'), 4) : found(ESCAPE, 1);
    }
    size_t last = 2;
    while (last < size && bytes[last] >= ' ' && bytes[last] < '@' && bytes[last] != '$') last++;
    if (last == size) return incomplete;
    unsigned final = bytes[last];
    if (final < ' ' || final > '~') return found(ESCAPE, 1);
    bool is_numbered =
        final == '~' || final == '$' || final == '^' || final == '@'; // the last three are rxvt's
    uw_key key = is_numbered ? key_of_number(bytes + 2) : key_of_letter(final);
    return (struct uw_decoded_key){.size = last + 1, .is_key = key != 0, .key = key};
}

// A terminal sends a sequence all at once, so an ESC with nothing behind it is the key itself. So is one
// that begins no sequence, and the bytes after it are then keys of their own.
static struct uw_decoded_key decode_escape(const unsigned char *bytes, size_t size, enum uw_key_input input) {
    if (size == 1) return input == UW_INPUT_GOES_ON ? incomplete : found(ESCAPE, 1);
    struct uw_decoded_key result = found(ESCAPE, 1);
    if (bytes[1] == '[')
        result = decode_control_sequence(bytes, size);
    else if (bytes[1] == 'O' && size == 2)
        result = incomplete;
    else if (bytes[1] == 'O' && key_of_letter(bytes[2]))
        result = found(key_of_letter(bytes[2]), 3);
    bool can_grow = input != UW_INPUT_ENDS && size < UW_LONGEST_KEY_BYTES;
    return result.size || can_grow ? result : found(ESCAPE, 1);
}

struct uw_decoded_key uw_linux_decode_key(const unsigned char *bytes, size_t size, enum uw_key_input input) {
    if (!size) return incomplete;
    if (bytes[0] == ESCAPE) return decode_escape(bytes, size, input);
    if (bytes[0] > DELETE) return decode_utf8(bytes, size, input);
    return found(bytes[0] == DELETE ? '\b' : bytes[0] == '\r' ? '\n' : bytes[0], 1);
}
