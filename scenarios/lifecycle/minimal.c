// With the minimal stub, what is left stays. The scenarios quote this file's line numbers.
#include "../named.h"

UW_MINIMAL_ENTRY;

CASE(leak) {
    assert(!uw_atexit(say, "a handler ran").id);
    uw_event_new(); // event
}

CASE(nap) {
    SHOW("sleep", uw_sleep(200 * MS, UW_NO_TOKEN));
    MUST(uw_loop_dispatch(uw_loop_default()));
    assert(!uw_interrupted());
}
