#include <unweave/print.h>

#include "base/console.h"
#include "base/services.h"
#include "lifecycle/exit.h"

// Other threads often print with a lock held, so they are not ended here.
int uw_vprintf(const char *format, va_list arguments) {
    uw_seek_services();
    int length = uw_console_print(format, arguments);
    struct uw_thread *self = uw_platform_thread();
    if (self->is_main) uw_heed_exit(self);
    return length;
}

int uw_printf(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = uw_vprintf(format, arguments);
    va_end(arguments);
    return length;
}
