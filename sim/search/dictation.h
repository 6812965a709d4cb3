// A schedule's decisions as a fuzzer's bytes. Any bytes make a schedule, and a small edit makes a near one.
//
// Where several threads are ready and no turn is under way, a byte begins one: its low three bits count
// along the ready threads by id, and the rest are the turn's steps, less one. Any other choice takes a byte
// too. Below FIRST_EVENTFUL_BYTE that is the uneventful answer, and from there it counts through the others.
#pragma once

#include <stdint.h>

enum { MAX_DICTATION_SIZE = 4096, DICTATED_THREAD_BITS = 3, FIRST_EVENTFUL_BYTE = 0xc0 };

struct dictation {
    uint32_t size;
    uint8_t bytes[MAX_DICTATION_SIZE];
};
