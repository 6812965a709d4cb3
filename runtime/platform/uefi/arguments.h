#pragma once

// Returns argv, in UTF-8, as one block for uw_platform_free; or NULL if there is no memory.
char **uw_uefi_arguments(int *count);
