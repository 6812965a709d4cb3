// An x86_64 gnu-efi package lacks this file. On clang's Windows targets the one that it has says nothing
// of the processor: only 64-bit sizes, and the default calling convention.
#pragma once

#include <x86_64/efibind.h>
