// Says what is at an address, while that can still be known.
#pragma once

#include "core/record.h"

struct place place_of(uintptr_t address);
