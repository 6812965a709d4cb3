// A cancel against the start of the work.
#include <unweave/testing.h>

#include "offload_parcel.h"

CASE(cancel) {
    uw_offload job = submit(NULL);
    uw_status status = uw_offload_cancel(job);
    if (status) {
        UW_PROBE("too late");
        assert(status == UW_BUSY);
        MUST(uw_offload_detach(job));
    } else {
        UW_PROBE("in time");
        assert(poll_job(&job, (uw_waker){0}) == UW_CANCELLED);
    }
}
