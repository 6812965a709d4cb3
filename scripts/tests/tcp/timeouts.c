// When a connection times out, the kernel tells once of the last ICMP error that it had, and then reads as if
// the input had ended. Linked with --wrap=syscall, which plays that.
#include "tcp_case.h"

#include <stdarg.h>
#include <sys/syscall.h>

static int untold;

long __real_syscall(long number, ...);

long __wrap_syscall(long number, ...) {
    if (untold && (number == SYS_recvfrom || number == SYS_sendto)) {
        errno = untold;
        untold = 0;
        return -1;
    }
    long words[6];
    va_list arguments;
    va_start(arguments, number);
    for (int i = 0; i < 6; i++) words[i] = va_arg(arguments, long);
    va_end(arguments);
    return __real_syscall(number, words[0], words[1], words[2], words[3], words[4], words[5]);
}

CASE(last_as_unreachable, driven) {
    const int errors[] = {ETIMEDOUT, EHOSTUNREACH, ENETUNREACH, EHOSTDOWN, ENONET, ECONNREFUSED, EACCES};
    for (size_t i = 0; i < 2 * sizeof errors / sizeof *errors; i++) {
        struct pair pair = connect_pair();
        OK(uw_tcp_half_close(pair.server, PATIENTLY));
        untold = errors[i / 2];
        if (i % 2) assert(uw_tcp_write(pair.client, "x", 1, NULL, PATIENTLY) == UW_UNREACHABLE);
        for (int reads = 0; reads < 2; reads++) assert(end_of(pair.client) == UW_UNREACHABLE);
        close_pair(pair);
    }
}
