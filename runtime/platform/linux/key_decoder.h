// Turns the bytes that a terminal sends into keys. It does no I/O.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include <unweave/key.h>

enum { UW_LONGEST_KEY_BYTES = 32 };

// What is known of the input that follows the bytes.
enum uw_key_input { UW_INPUT_GOES_ON, UW_INPUT_PAUSES, UW_INPUT_ENDS };

struct uw_decoded_key {
    size_t size; // the bytes that are used up; 0 if more are needed, which the longest key never does
    bool is_key; // false for a well-formed sequence that names none
    uw_key key;
};

struct uw_decoded_key uw_linux_decode_key(const unsigned char *bytes, size_t size, enum uw_key_input input);
