// Between the runtime's UTF-8 and firmware's 16-bit characters.
#pragma once

#include <efi.h>
#include <stddef.h>
#include <stdint.h>

enum { UW_UEFI_REPLACEMENT = 0xfffd, UW_UEFI_MOST_BYTES_PER_UNIT = 3 };

// Starts zeroed.
struct uw_uefi_decoder {
    uint32_t bits;
    uint32_t least; // anything lower has a shorter encoding
    unsigned missing_bytes;
};

// Takes the next byte, and returns how many code points it completes. Each malformed sequence gives
// UW_UEFI_REPLACEMENT.
size_t uw_uefi_decode(struct uw_uefi_decoder *decoder, uint8_t byte, uint32_t points[static 2]);

// `wide` has room for as many units as `text` has bytes, with the NUL. Malformed text gives
// UW_UEFI_REPLACEMENT.
void uw_uefi_widen(CHAR16 *wide, const char *text);

// Converts `length` units of UTF-16, adds a NUL, and returns the address after that.
char *uw_uefi_narrow(char *text, const CHAR16 *wide, size_t length);

size_t uw_uefi_wide_length(const CHAR16 *wide);
