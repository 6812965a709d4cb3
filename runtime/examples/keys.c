// Names each key until `q`. Type once it says "ready". It takes no arguments.
#include <unweave/unweave.h>

static bool on_key(uw_key key, void *unused) {
    (void)unused;
    if (key >= UW_KEY_UP)
        uw_printf("special key %u\n", key - UW_KEY_UP);
    else
        uw_printf("U+%04X\n", key);
    if (key == 'q') uw_loop_quit(uw_loop_default());
    return UW_KEEP;
}

int main(void) {
    uw_status status = uw_loop_add_key(uw_loop_default(), on_key, NULL, NULL);
    if (status) return status;
    uw_printf("ready\n");
    return uw_loop_run(uw_loop_default(), UW_NO_TOKEN);
}
