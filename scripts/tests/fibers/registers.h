// Keeps more values alive across a call than any processor has registers that a callee must keep.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define EACH_VALUE(X) X(0) X(1) X(2) X(3) X(4) X(5) X(6) X(7) X(8) X(9) X(10) X(11) X(12) X(13) X(14) X(15)
#define LOAD(i) \
    uint64_t whole##i = wholes[i]; \
    double real##i = reals[i];
#define COMPARE(i) are_same &= whole##i == wholes[i] && real##i == reals[i];

static bool registers_survive(void (*call)(void), uint64_t seed) {
    volatile uint64_t wholes[16];
    volatile double reals[16];
    for (int i = 0; i < 16; i++) {
        wholes[i] = (seed * 16 + i) * UINT64_C(0x9e3779b97f4a7c15);
        reals[i] = (double)(int64_t)wholes[i] / 3;
    }
    EACH_VALUE(LOAD)
    call();
    bool are_same = true;
    EACH_VALUE(COMPARE)
    return are_same;
}
