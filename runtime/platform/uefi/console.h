#pragma once

// Called at exit, at TPL_APPLICATION. Nothing may be written after it.
void uw_uefi_close_console(void);
