// Stands in front of gnu-efi's <efi.h>, which on clang's Windows targets defines __attribute__ away. That
// would silently drop every constructor and every UW_SCOPED after it.
#pragma once

#include_next <efi.h>

#undef __attribute__
