#pragma once

#include <stdio.h>
#include <stdlib.h>

// libFuzzer saves the input when the process aborts.
#define REQUIRE(condition, ...) \
    do { \
        if (condition) break; \
        fprintf(stderr, "FAILED: " __VA_ARGS__); \
        fputc('\n', stderr); \
        abort(); \
    } while (0)
