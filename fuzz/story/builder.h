// The builder against the text that its calls should come to.
#pragma once

#include <stddef.h>
#include <stdint.h>

// Each four bytes are a call. A program with a mistake in it has to be rejected instead.
void try_builder(const uint8_t *bytes, size_t size);
