#include "report/thefts.h"

#include <string.h>

#include "report/internals.h"

enum { MOST_USED = 8, FURTHEST = 200 };

static bool is_stealing(const struct evidence *evidence, const struct event *event) {
    const GArray *frames = symbols_frames(evidence->symbols, event->pcs[0]);
    for (const struct frame *frame = (void *)frames->data; frame < (struct frame *)frames->data + frames->len;
         frame++)
        if (frame->is_users && strcasestr(frame->function, "steal")) return true;
    return false;
}

uint32_t theft_victim(const struct evidence *evidence, const struct event *event) {
    if ((event->op != OP_CAS && event->op != OP_UPDATE) || !event_writes(event) ||
        !is_stealing(evidence, event))
        return NO_THREAD;
    const struct trace *trace = &evidence->channel->trace;
    uint32_t at = (uint32_t)(event - trace->events), count = 0;
    uint64_t used[MOST_USED];
    for (uint32_t back = 0; back <= MIN(at, FURTHEST) && count < MOST_USED; back++) {
        const struct event *own = event - back;
        if (own->thread != event->thread) continue;
        if (!is_stealing(evidence, own)) break;
        used[count++] = own->place.address;
    }
    for (uint32_t turn = 2; turn < 2 * FURTHEST; turn++) {
        uint32_t index = turn % 2 ? at + turn / 2 : at - turn / 2;
        if (index >= trace->event_count) continue;
        const struct event *other = &trace->events[index];
        if (other->thread == event->thread || !event_writes(other) || is_stealing(evidence, other)) continue;
        for (uint32_t i = 0; i < count; i++)
            if (used[i] == other->place.address) return other->thread;
    }
    return NO_THREAD;
}
