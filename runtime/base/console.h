// Formatted text on its way to the platform. Neither call locks or allocates.
#pragma once

#include <unweave/print.h>

// To standard output. Returns as uw_printf does.
int uw_console_print(const char *format, va_list arguments) UW_PRINTF_(1, 0);

// One line to the error stream. It is dropped on a core that has no console.
void uw_warn(const char *format, ...) UW_PRINTF_(1, 2);
