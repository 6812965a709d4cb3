// A job that owns a block, so that `leaks fail` sees one that is never joined or dropped, and the heap's
// checks one that is so twice.
#pragma once

#include <stdlib.h>

#include "../named.h"

struct parcel {
    int *number; // which the work doubles
    void (*also)(void);
};

static inline void work(void *data) {
    struct parcel *parcel = data;
    if (parcel->also) parcel->also();
    *parcel->number *= 2;
}

static inline void drop(void *data) {
    free(((struct parcel *)data)->number);
}

static const uw_offload_type parcel_type = {"parcel", sizeof(struct parcel), work, drop};

static inline uw_status try_submit(void (*also)(void), uw_offload *job) {
    struct parcel parcel = {malloc(sizeof(int)), also};
    if (!parcel.number) return UW_NO_MEMORY;
    *parcel.number = 21;
    uw_status status = uw_offload_submit(&parcel_type, &parcel, job);
    if (status) free(parcel.number);
    return status;
}

static inline uw_offload submit(void (*also)(void)) {
    uw_offload job;
    MUST(try_submit(also, &job));
    return job;
}

static inline uw_status poll_job(void *state, uw_waker waker) {
    struct parcel parcel;
    uw_status status = uw_offload_join(*(uw_offload *)state, &parcel, waker);
    if (status != UW_OK && status != UW_CANCELLED) return status;
    assert(*parcel.number == (status ? 21 : 42));
    free(parcel.number);
    return status;
}
