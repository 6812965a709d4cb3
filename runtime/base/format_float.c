// Floating point, exactly and with integers alone. Ties round to even, whatever the rounding mode.
//
// A double is m * 2^e. With a negative e that is m * 5^-e * 10^e, so it is always a whole number of at most
// 767 digits, times a power of ten. That number is worked out in full and then rounded.
#include <float.h>

#include "base/format_field.h"

_Static_assert(DBL_MANT_DIG == 53 && DBL_MAX_EXP == 1024, "a double is IEEE 754's binary64");

enum {
    FRACTION_BITS = 52,
    FRACTION_NIBBLES = FRACTION_BITS / 4,
    EXPONENT_BIAS = 1023,
    NOT_FINITE = 0x7ff,
    LIMB_DIGITS = 9,
    LIMB_BASE = 1000000000,
    MOST_DIGITS = 767 + 1, // rounding may carry
    EXPONENT_BYTES = sizeof "p-1022",
};

static const uint32_t powers_of_ten[LIMB_DIGITS] = {1,      10,      100,      1000,     10000,
                                                    100000, 1000000, 10000000, 100000000};

// A digit's "place" is the power of ten that it counts: 0 for the units, and -1 for the tenths.
struct decimal {
    uint32_t limbs[MOST_DIGITS / LIMB_DIGITS + 1]; // least first; the top one is never 0, and zero has none
    int count;
    int lowest_place; // of the first limb's last digit
};

static void append_limbs(struct decimal *number, uint64_t value) {
    for (; value; value /= LIMB_BASE) number->limbs[number->count++] = (uint32_t)(value % LIMB_BASE);
}

static void multiply_by_power(struct decimal *number, uint32_t base, int exponent) {
    while (exponent > 0) {
        uint64_t factor = 1, carry = 0;
        for (; exponent > 0 && factor * base <= UINT32_MAX; exponent--) factor *= base;
        for (int i = 0; i < number->count; i++) {
            carry += number->limbs[i] * factor;
            number->limbs[i] = (uint32_t)(carry % LIMB_BASE);
            carry /= LIMB_BASE;
        }
        append_limbs(number, carry);
    }
}

static void expand(struct decimal *number, uint64_t mantissa, int exponent) {
    if (!mantissa) exponent = 0;
    for (; exponent < 0 && mantissa % 2 == 0; exponent++) mantissa /= 2;
    number->count = 0;
    number->lowest_place = exponent < 0 ? exponent : 0;
    append_limbs(number, mantissa);
    multiply_by_power(number, exponent < 0 ? 5 : 2, exponent < 0 ? -exponent : exponent);
}

static unsigned digit_at(const struct decimal *number, int64_t place) {
    int64_t index = place - number->lowest_place;
    if (index < 0 || index / LIMB_DIGITS >= number->count) return 0;
    return number->limbs[index / LIMB_DIGITS] / powers_of_ten[index % LIMB_DIGITS] % 10;
}

// The places of the first and last digits that are not 0. For zero, both are the units.
static int leading_place(const struct decimal *number) {
    if (!number->count) return 0;
    int place = number->lowest_place + number->count * LIMB_DIGITS - 1;
    while (!digit_at(number, place)) place--;
    return place;
}

static int trailing_place(const struct decimal *number) {
    if (!number->count) return 0;
    int place = number->lowest_place;
    while (!digit_at(number, place)) place++;
    return place;
}

// Leaves only zeros below `place`.
static void round_to(struct decimal *number, int64_t place) {
    if (place <= number->lowest_place) return;
    unsigned next = digit_at(number, place - 1);
    bool is_tie = next == 5 && trailing_place(number) == place - 1;
    bool goes_up = is_tie ? digit_at(number, place) % 2 : next >= 5;
    int index = (int)(place - number->lowest_place), limb = index / LIMB_DIGITS;
    uint32_t unit = powers_of_ten[index % LIMB_DIGITS], carry = goes_up ? unit : 0;
    for (int i = 0; i < limb && i < number->count; i++) number->limbs[i] = 0;
    if (limb < number->count) number->limbs[limb] -= number->limbs[limb] % unit;
    for (; carry && limb < number->count; limb++) {
        uint32_t sum = number->limbs[limb] + carry;
        number->limbs[limb] = sum % LIMB_BASE;
        carry = sum / LIMB_BASE;
    }
    append_limbs(number, carry);
    while (number->count && !number->limbs[number->count - 1]) number->count--;
}

// Writes `count` digits, from `place` down.
static void put_digits(struct uw_sink *sink, const struct decimal *number, int place, size_t count) {
    for (; count && place >= number->lowest_place; count--, place--)
        uw_sink_repeat(sink, (char)('0' + digit_at(number, place)), 1);
    uw_sink_repeat(sink, '0', count);
}

static char *exponent_before(char *end, char letter, int exponent, int least_digits) {
    char *first = uw_digits_before(end, (uintmax_t)(exponent < 0 ? -exponent : exponent), 10, false);
    while (end - first < least_digits) *--first = '0';
    *--first = exponent < 0 ? '-' : '+';
    *--first = letter;
    return first;
}

static bool is_upper(const struct uw_field *field) {
    return field->conversion < 'a';
}

// Writes a number that is already rounded.
static void put_rounded(struct uw_sink *sink, const struct uw_field *field, char sign,
                        const struct decimal *number, bool has_exponent, size_t decimals) {
    int leading = leading_place(number), units = has_exponent ? leading : 0;
    int first = leading > units ? leading : units;
    char text[EXPONENT_BYTES], *end = text + sizeof text;
    char *exponent = has_exponent ? exponent_before(end, is_upper(field) ? 'E' : 'e', leading, 2) : end;
    size_t whole = (size_t)(first - units) + 1, point = decimals || field->flags & UW_FIELD_ALTERNATE;
    size_t owed = uw_field_begin(sink, field, sign, 0, whole + point + decimals + (size_t)(end - exponent));
    put_digits(sink, number, first, whole);
    uw_sink_repeat(sink, '.', point);
    put_digits(sink, number, units - 1, decimals);
    uw_sink_put(sink, exponent, (size_t)(end - exponent));
    uw_sink_repeat(sink, ' ', owed);
}

static void put_decimal(struct uw_sink *sink, const struct uw_field *field, char sign, uint64_t mantissa,
                        int exponent) {
    struct decimal number;
    expand(&number, mantissa, exponent - FRACTION_BITS);
    int64_t decimals = field->flags & UW_FIELD_PRECISION ? (int64_t)field->precision : 6;
    bool has_exponent = field->conversion == 'e' || field->conversion == 'E';
    if (field->conversion == 'g' || field->conversion == 'G') {
        int64_t significant = decimals ? decimals : 1;
        round_to(&number, leading_place(&number) - (significant - 1));
        int leading = leading_place(&number);
        has_exponent = leading < -4 || leading >= significant;
        int64_t last =
            field->flags & UW_FIELD_ALTERNATE ? leading - (significant - 1) : trailing_place(&number);
        decimals = (has_exponent ? leading : 0) - last;
    } else {
        round_to(&number, (has_exponent ? leading_place(&number) : 0) - decimals);
    }
    put_rounded(sink, field, sign, &number, has_exponent, decimals > 0 ? (size_t)decimals : 0);
}

// As in glibc, a subnormal begins "0x0." and rounding may carry into a first digit of 2.
static void put_hexadecimal(struct uw_sink *sink, const struct uw_field *field, char sign, uint64_t mantissa,
                            int exponent) {
    if (!mantissa) exponent = 0;
    size_t nibbles = FRACTION_NIBBLES, zeros = 0;
    if (!(field->flags & UW_FIELD_PRECISION)) {
        for (; nibbles && mantissa % 16 == 0; nibbles--) mantissa /= 16;
    } else if (field->precision < nibbles) {
        size_t dropped = 4 * (nibbles - field->precision);
        uint64_t half = UINT64_C(1) << (dropped - 1), is_odd = mantissa >> dropped & 1;
        mantissa = (mantissa + half - 1 + is_odd) >> dropped;
        nibbles = field->precision;
    } else {
        zeros = field->precision - nibbles;
    }
    char digits[1 + FRACTION_NIBBLES], text[EXPONENT_BYTES], *end = text + sizeof text;
    __builtin_memset(digits, '0', sizeof digits);
    uw_digits_before(digits + 1 + nibbles, mantissa, 16, is_upper(field));
    char *power = exponent_before(end, is_upper(field) ? 'P' : 'p', exponent, 1);
    size_t point = nibbles || field->flags & UW_FIELD_ALTERNATE;
    size_t size = 1 + point + nibbles + zeros + (size_t)(end - power);
    size_t owed = uw_field_begin(sink, field, sign, is_upper(field) ? 'X' : 'x', size);
    uw_sink_put(sink, digits, 1);
    uw_sink_repeat(sink, '.', point);
    uw_sink_put(sink, digits + 1, nibbles);
    uw_sink_repeat(sink, '0', zeros);
    uw_sink_put(sink, power, (size_t)(end - power));
    uw_sink_repeat(sink, ' ', owed);
}

static void put_not_finite(struct uw_sink *sink, struct uw_field field, char sign, bool is_nan) {
    field.flags &= ~(unsigned)UW_FIELD_ZEROS;
    size_t owed = uw_field_begin(sink, &field, sign, 0, 3);
    uw_sink_put(sink, is_upper(&field) ? (is_nan ? "NAN" : "INF") : (is_nan ? "nan" : "inf"), 3);
    uw_sink_repeat(sink, ' ', owed);
}

void uw_format_float(struct uw_sink *sink, struct uw_field field, double value) {
    uint64_t bits;
    __builtin_memcpy(&bits, &value, sizeof bits);
    char sign = uw_field_sign(&field, bits >> 63);
    int biased = (int)(bits >> FRACTION_BITS & NOT_FINITE), exponent = (biased ? biased : 1) - EXPONENT_BIAS;
    uint64_t one = UINT64_C(1) << FRACTION_BITS, fraction = bits % one,
             mantissa = (biased ? one : 0) + fraction;
    if (biased == NOT_FINITE)
        put_not_finite(sink, field, sign, fraction);
    else if (field.conversion == 'a' || field.conversion == 'A')
        put_hexadecimal(sink, &field, sign, mantissa, exponent);
    else
        put_decimal(sink, &field, sign, mantissa, exponent);
}
