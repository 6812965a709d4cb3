#pragma once

// Boot core only. Where the processor does not know its counter's rate, the first call takes 30 ms.
void uw_uefi_calibrate_clock(void);
