#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "core/arena.h"
#include "core/scheduler.h"
#include "platform/alarms.h"
#include "platform/network_notes.h"
#include "platform/peer.h"
#include "platform/stimuli.h"

enum { BATCH = 4096 };
enum headway { WAITS, IS_DONE };

struct peer *peers;
uint32_t peer_count;

static struct uw_list queue;
static uint32_t unfinished[MAX_SCRIPTS]; // copies of each
// By the plan's byte: the longest proper end of its text so far that is also a start.
static uint32_t *borders;
static size_t border_capacity;
static bool program_has_ended;

static void wake(void *subject) {
    struct peer *peer = subject;
    if (!peer->is_queued && !peer->is_finished) uw_list_append(&queue, &peer->in_queue);
    peer->is_queued = true;
}

static void tell(struct owner *owner, unsigned edges) {
    (void)edges;
    wake(owner);
}

static void wake_those_at(enum peer_verb verb) {
    for (struct peer *peer = peers; peer < peers + peer_count; peer++)
        if (!peer->is_finished && peer->acting.step->verb == verb) wake(peer);
}

static void note(const struct peer *peer, enum network_news news, uint64_t size) {
    network_note(news, peer->end ? peer->end->connection->number : 0, size, (uint32_t)(peer - peers) + 1);
}

static void hang_up(struct peer *peer, bool abruptly) {
    if (!peer->end) return;
    note(peer, abruptly ? NEWS_PEER_RESETS : NEWS_PEER_CLOSES, 0);
    end_close(peer->end, abruptly);
    peer->end = NULL;
}

static void stop_listening(struct peer *peer) {
    if (peer->is_listening) listener_close(&peer->listener);
    peer->is_listening = false;
}

static void finish(struct peer *peer, bool is_whole) {
    stop_listening(peer);
    peer->is_finished = true;
    sim.channel->scripts_played[peer->script - network_plan()->scripts] |= is_whole;
    if (!--unfinished[peer->script - network_plan()->scripts]) wake_those_at(PEER_AFTER);
}

static enum headway cut_short(struct peer *peer, const struct cursor *cursor) {
    const struct end *end = peer->end;
    if (!peer->may_stop)
        peer_fail_unfinished(peer, cursor,
                             !end || (!end->failure && !end->input_has_ended)
                                 ? "the program listens there itself"
                             : end->failure == UW_REFUSED                       ? "the connection is refused"
                             : end->failure == UW_UNREACHABLE                   ? "the connection times out"
                             : end->input_has_ended && cursor == &peer->reading ? "the input ends"
                                                                                : "the connection is reset");
    note(peer, NEWS_PEER_STOPS, 0);
    hang_up(peer, false);
    finish(peer, false);
    return WAITS;
}

static void pause_for(struct peer *peer, uint64_t pause_ns) {
    sim.uses_time = true;
    alarm_set(peer->pause_ends_ns = sim.now_ns + pause_ns, wake, peer);
}

// ---- Reading

// Returns how many of the bytes belong to the step.
static size_t match(struct peer *peer, const char *bytes, size_t size) {
    struct cursor *cursor = &peer->reading;
    const struct peer_step *step = cursor->step;
    const char *text = text_of(step);
    size_t count = 0;
    if (step->verb == PEER_SKIP_TO_END) return size;
    if (step->verb == PEER_SKIP_TO) {
        for (; count < size && cursor->done < step->size; count++) {
            while (cursor->done && text[cursor->done] != bytes[count])
                cursor->done = borders[step->first_byte + cursor->done - 1];
            cursor->done += text[cursor->done] == bytes[count];
        }
        return count;
    }
    size = smaller(size, step->size - cursor->done);
    for (; step->verb == PEER_EXPECT && count < size; count++)
        if (bytes[count] != text[(cursor->done + count) % step->text_size]) peer_fail_on_input(peer, count);
    cursor->done += size;
    return size;
}

static enum headway read_bytes(struct peer *peer) {
    struct end *end = peer->end;
    const struct peer_step *step = peer->reading.step;
    bool is_endless = step->verb == PEER_SKIP_TO_END;
    size_t total = 0;
    while (end->arrived && (is_endless || peer->reading.done < step->size)) {
        static char bytes[BATCH];
        size_t size = smaller(end->arrived, BATCH);
        byte_queue_peek(&end->input, bytes, size);
        size = match(peer, bytes, size);
        end_consume(end, size);
        total += size;
    }
    if (total) note(peer, NEWS_PEER_RECEIVES, total);
    if (!is_endless && peer->reading.done == step->size) return IS_DONE;
    if (!end->input_has_ended && !end->failure) return WAITS;
    return is_endless ? (peer->has_seen_end = true, IS_DONE) : cut_short(peer, &peer->reading);
}

// A reset may still follow the end of input, as the answer to a send.
static enum headway read_end(struct peer *peer) {
    const struct end *end = peer->end;
    uint32_t verb = peer->reading.step->verb;
    if (end->arrived) peer_fail_on_input(peer, 0);
    if ((verb != PEER_EXPECT_RESET && end->input_has_ended) ||
        (verb != PEER_EXPECT_END && end->failure == UW_RESET))
        return peer->has_seen_end = true, IS_DONE;
    return end->failure ? cut_short(peer, &peer->reading) : WAITS;
}

static bool step_sends(const struct peer_step *step) {
    return step->verb == PEER_SEND || step->verb == PEER_HALF_CLOSE;
}

static void read_ahead(struct peer *peer) {
    struct cursor *cursor = &peer->reading;
    if (cursor->step <= peer->acting.step && !step_reads(peer->acting.step)) {
        *cursor = (struct cursor){peer->acting.step, 0};
        while (cursor->step < peer->last && step_sends(cursor->step)) cursor->step++;
    }
    while (cursor->step < peer->last && step_reads(cursor->step)) {
        bool wants_end = cursor->step->verb >= PEER_EXPECT_END && cursor->step->verb <= PEER_EXPECT_EITHER;
        if ((wants_end ? read_end(peer) : read_bytes(peer)) == WAITS) return;
        *cursor = (struct cursor){cursor->step + 1, 0};
    }
}

// ---- Acting

static enum headway play_connect(struct peer *peer) {
    if (!peer->end) {
        const uw_address *address = &peer->acting.step->address;
        const struct listener *listener = program_has_ended ? NULL : listener_of_program(address);
        if (!listener) return WAITS;
        peer->end = end_connect(&peer->owner, address->port ? *address : listener->address,
                                network_settings()->least_latency_ns, false);
        note(peer, NEWS_PEER_CONNECTS, 0);
    }
    return peer->end->is_established ? IS_DONE : peer->end->failure ? cut_short(peer, &peer->acting) : WAITS;
}

static bool is_same_address(const uw_address *one, const uw_address *other) {
    return one->port == other->port && address_is_same_host(one, other);
}

// How many connections it takes there in a row, from this `listen` on. Were the port shut between them, a
// program that connects again before its close has arrived would be refused, as it is by no real server.
static uint32_t count_listens(const struct peer *peer) {
    const struct peer_step *first = peer->acting.step;
    uint32_t count = 1;
    for (const struct peer_step *step = first + 1; step < peer->last; step++) {
        if (step[-1].verb != PEER_CLOSE && step[-1].verb != PEER_RESET) continue;
        while (step->verb == PEER_MAY_STOP && step + 1 < peer->last) step++;
        if (step->verb != PEER_LISTEN || !is_same_address(&step->address, &first->address)) break;
        count++;
    }
    return count;
}

static enum headway play_listen(struct peer *peer) {
    struct listener *listener = &peer->listener;
    if (!peer->is_listening) {
        if (listener_open(listener, &peer->owner, peer->acting.step->address))
            return cut_short(peer, &peer->acting);
        listener->places = count_listens(peer);
        peer->is_listening = true;
    }
    peer->end = listener_accept(listener, &peer->owner);
    listener->is_busy = peer->end;
    if (!peer->end) return WAITS;
    if (!--listener->places) stop_listening(peer);
    note(peer, NEWS_PEER_ACCEPTS, 0);
    return IS_DONE;
}

static void send_part(struct peer *peer, size_t size) {
    struct cursor *cursor = &peer->acting;
    const struct peer_step *step = cursor->step;
    note(peer, NEWS_PEER_SENDS, size);
    while (size) {
        static char bytes[BATCH];
        size_t part = smaller(size, BATCH);
        for (size_t i = 0; i < part; i++) bytes[i] = text_of(step)[cursor->done++ % step->text_size];
        end_send(peer->end, bytes, part, 0);
        size -= part;
    }
}

// A server may answer and hang up before it has read everything. If the script expects just that, then what
// is left of its sends is dropped. But they must have begun.
static enum headway give_up_sending(struct peer *peer) {
    read_ahead(peer);
    if (peer->is_finished) return WAITS;
    const struct peer_step *step = peer->acting.step;
    bool has_begun = peer->acting.done || step[-1].verb == PEER_SEND;
    if (peer->has_seen_end && has_begun) return IS_DONE;
    return peer->end->failure ? cut_short(peer, &peer->acting) : WAITS;
}

static enum headway play_send(struct peer *peer) {
    struct cursor *cursor = &peer->acting;
    const struct peer_step *step = cursor->step;
    while (cursor->done < step->size) {
        // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): the parser has seen to a connection
        if (peer->end->failure || program_has_ended) return give_up_sending(peer);
        if (cursor->done && peer->pause_ends_ns > sim.now_ns) return WAITS;
        size_t size = smaller(step->size - cursor->done, end_room(peer->end));
        if (!size) return WAITS;
        send_part(peer, step->piece ? smaller(size, step->piece - cursor->done % step->piece) : size);
        if (step->piece && cursor->done % step->piece == 0 && cursor->done < step->size)
            pause_for(peer, step->pause_ns);
    }
    return IS_DONE;
}

static enum headway play_stall(struct peer *peer) {
    if (!peer->acting.done++) {
        if (peer->end) note(peer, NEWS_PEER_STALLS, 0);
        pause_for(peer, peer->acting.step->pause_ns);
    }
    return peer->pause_ends_ns > sim.now_ns ? WAITS : IS_DONE;
}

static enum headway act(struct peer *peer) {
    const struct peer_step *step = peer->acting.step;
    switch (step->verb) {
    case PEER_CONNECT: return play_connect(peer);
    case PEER_LISTEN: return play_listen(peer);
    case PEER_SEND: return play_send(peer);
    case PEER_STALL: return play_stall(peer);
    case PEER_AFTER: return unfinished[step->script] ? WAITS : IS_DONE;
    case PEER_MAY_STOP: peer->may_stop = true; return IS_DONE;
    case PEER_CLOSE:
    case PEER_RESET: hang_up(peer, step->verb == PEER_RESET); return IS_DONE;
    case PEER_HALF_CLOSE:
        note(peer, NEWS_PEER_HALF_CLOSES, 0);
        end_half_close(peer->end);
        return IS_DONE;
    case PEER_STALL_FOR_GOOD:
        note(peer, NEWS_PEER_STALLS, 0);
        finish(peer, true);
        return WAITS;
    case PEER_BREAK:
        if (program_has_ended) return WAITS;
        if (sim.on_touch) sim.on_touch(0, UINT64_MAX, true); // it interrupts whatever comes next
        stimuli_send_break();
        return IS_DONE;
    default: read_ahead(peer); return peer->reading.step > step ? IS_DONE : WAITS;
    }
}

static void play(struct peer *peer) {
    while (act(peer) == IS_DONE && !peer->is_finished) {
        peer->acting = (struct cursor){peer->acting.step + 1, 0};
        if (peer->reading.step <= peer->acting.step) peer->has_seen_end = false;
        if (peer->reading.step < peer->acting.step) peer->reading = peer->acting;
        if (peer->acting.step < peer->last) continue;
        hang_up(peer, false);
        finish(peer, true);
        return;
    }
    if (!peer->is_finished && peer->acting.step->verb == PEER_SEND) read_ahead(peer);
}

void peers_run(void) {
    struct event *event = sim.event;
    while (queue.first) {
        struct peer *peer = UW_CONTAINER(queue.first, struct peer, in_queue);
        uw_list_remove(&queue, &peer->in_queue);
        peer->is_queued = false;
        if (!peer->is_finished) play(peer);
    }
    sim.event = event;
}

// ---- Beginning and end

static void find_borders(const struct peer_step *step) {
    RESERVE(borders, border_capacity, (size_t)step->first_byte + step->text_size);
    uint32_t *own = borders + step->first_byte, length = own[0] = 0;
    for (uint32_t i = 1; i < step->text_size; own[i++] = length) {
        while (length && text_of(step)[i] != text_of(step)[length]) length = own[length - 1];
        length += text_of(step)[i] == text_of(step)[length];
    }
}

static void start(const struct peer_script *script, uint32_t copy) {
    const struct peer_step *first = &network_plan()->steps[script->first_step];
    struct peer *peer = &peers[peer_count++];
    *peer = (struct peer){.owner = {tell, true},
                          .script = script,
                          .last = first + script->step_count,
                          .acting.step = first,
                          .reading.step = first};
    if (script->copies > 1)
        snprintf(peer->label, sizeof peer->label, "%s.%" PRIu32, script->name, copy + 1);
    else
        memcpy(peer->label, script->name, sizeof script->name);
    for (const struct peer_step *step = first; !copy && step < peer->last; step++)
        if (step->verb == PEER_SKIP_TO) find_borders(step);
    wake(peer);
}

void peers_reset(void) {
    const struct network_plan *plan = network_plan();
    size_t total = 0;
    for (uint32_t i = 0; i < plan->script_count; i++) total += unfinished[i] = plan->scripts[i].copies;
    peers = arena_take(total * sizeof *peers);
    peer_count = 0;
    queue = (struct uw_list){0};
    program_has_ended = false;
    for (uint32_t i = 0; i < plan->script_count; i++)
        for (uint32_t copy = 0; copy < plan->scripts[i].copies; copy++) start(&plan->scripts[i], copy);
    peers_run();
}

void peers_note_listener(void) {
    wake_those_at(PEER_CONNECT);
}

void peers_note_exit(void) {
    program_has_ended = true;
    wake_those_at(PEER_SEND);
}

bool peers_have_host(const uw_address *address) {
    for (const struct peer *peer = peers; peer < peers + peer_count; peer += peer->script->copies)
        for (const struct peer_step *step = peer->last - peer->script->step_count; step < peer->last; step++)
            if (step->verb == PEER_LISTEN && address_is_same_host(&step->address, address)) return true;
    return false;
}
