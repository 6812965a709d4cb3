// Alone in its file, so that the linker leaves it in the library when the program has UW_MINIMAL_ENTRY.
#include <unweave/lifecycle.h>

const bool uw_entry_is_minimal_ = false;
