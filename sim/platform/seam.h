// The runtime's platform.h, for the files that simulate it.
#pragma once

#pragma GCC visibility push(default)
#include "runtime/platform/platform.h"
#pragma GCC visibility pop
