// Lets connections queue, and reads none of what they send.
#include <unweave/unweave.h>

int main(void) {
    UW_SCOPED(uw_listener) listener;
    return uw_tcp_listen(uw_address_loopback(0), &listener) || uw_sleep(UW_SECOND, UW_NO_TOKEN);
}
