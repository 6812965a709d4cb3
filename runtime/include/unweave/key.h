// A key press, the same from a terminal and from firmware's console.
#pragma once

#include <stdint.h>

// A Unicode code point, or one of the values below. Enter is '\n', Backspace '\b' and Escape 27.
typedef uint32_t uw_key;

enum {
    UW_KEY_UP = 0x110000,
    UW_KEY_DOWN,
    UW_KEY_RIGHT,
    UW_KEY_LEFT,
    UW_KEY_HOME,
    UW_KEY_END,
    UW_KEY_INSERT,
    UW_KEY_DELETE,
    UW_KEY_PAGE_UP,
    UW_KEY_PAGE_DOWN,
    UW_KEY_F1, // F2 to F12 follow it
};
