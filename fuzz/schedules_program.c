// Three threads use two continuations as clients and as servers, while the main thread turns their loop.
// They follow the plan of schedules_plan.h; if the scenario gives none, the seed draws one.
//
// The threads keep their own books, which are compared at the end: a lock of ours would order the very
// calls that are meant to race.
#include <assert.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <unweave/unweave.h>

#include "schedules_plan.h"

#define MUST(call) assert((call) == UW_OK)

enum { CONTINUATIONS = 2, CALLS = 2, MAIN = THREADS, TICKETS = THREADS * ACTIONS_EACH + CONTINUATIONS };
enum { GUARD = 0x600d, RELAYED = 1, FIRST_ANSWER = 2 };

// One program that was offered to a continuation. Until the threads are joined, only its author looks.
static struct ticket {
    uint64_t in_bytes, out_bytes;
    uw_string in, out;
    unsigned cleanups;
    bool is_pushed, is_nested;
} tickets[TICKETS];

// One of a program's calls, as a server holds it.
struct request {
    uw_capability reply, in, out;
    uint64_t ticket, call, continuation;
    bool is_dead, is_aborted; // this thread knows it to be so
};

static struct actor {
    enum action actions[ACTIONS_EACH];
    struct request newer, older;
    unsigned next_ticket;
    bool answered[TICKETS][CALLS], wrote[TICKETS];
} actors[THREADS + 1];

static bool is_frozen;
static uw_loop loop;
static uw_continuation continuations[CONTINUATIONS];
static uw_endpoint server, cleanups;
static uw_continuation_info frame; // the slots that each program takes
static atomic_int running = THREADS;

static uint64_t answer_of(const struct actor *actor) {
    return FIRST_ANSWER + (uint64_t)(actor - actors);
}

// Every program makes two calls with its strings lent, and logs their results however it ends. Then it
// replies to `client`; if it is cut short, to `victim`, which starts a truncation within a truncation.
static uw_code compose(uw_program *program, unsigned number, uint64_t continuation, uw_capability client,
                       uw_capability victim) {
    struct ticket *ticket = &tickets[number];
    ticket->in_bytes = number;
    ticket->in = uw_string_new(&ticket->in_bytes, sizeof ticket->in_bytes);
    ticket->out = uw_string_new(&ticket->out_bytes, sizeof ticket->out_bytes);
    uw_slot name = uw_program_word(program, number), home = uw_program_word(program, continuation);
    uw_slot target = uw_program_capability(program, uw_endpoint_capability(server));
    uw_slot results[CALLS], guards[CALLS];
    for (unsigned call = 0; call < CALLS; call++) {
        results[call] = uw_program_word(program, 0);
        guards[call] = uw_program_word(program, GUARD + call);
        uw_program_call(program, target, UW_SLOTS(name, guards[call], home, UW_IN_STRING, UW_OUT_STRING),
                        UW_SLOTS(results[call]));
    }
    uw_program_lend(program, uw_program_capability(program, uw_string_capability(ticket->in)),
                    uw_program_capability(program, uw_string_capability(ticket->out)));
    uw_slot relayed = uw_program_word(program, RELAYED);
    uw_program_except(program, uw_program_capability(program, victim), UW_SLOTS(relayed));
    uw_program_finally(program, uw_program_capability(program, uw_endpoint_capability(cleanups)),
                       UW_SLOTS(name, results[0], results[1], guards[0], guards[1]));
    uw_program_nb_send(program, uw_program_capability(program, client), UW_SLOTS(relayed));
    return uw_program_code(program);
}

static bool is_out_of_room(uw_status status) {
    return status == UW_STACK_FULL || status == UW_NO_SLOTS;
}

static void load(struct actor *actor, unsigned continuation) {
    uw_program program = {0};
    unsigned number = actor->next_ticket++;
    uw_status status =
        uw_continuation_load(continuations[continuation],
                             compose(&program, number, continuation, UW_NULL_CAPABILITY, UW_NULL_CAPABILITY));
    assert(status == UW_OK || is_out_of_room(status));
    tickets[number].is_pushed = status == UW_OK;
}

// Takes the status of any use of a reply capability, and returns whether that was still good.
static bool is_alive(struct request *request, uw_status status) {
    bool stale_capability_works = request->is_dead && status != UW_STALE_CAPABILITY;
    assert(!stale_capability_works);
    request->is_dead = status == UW_STALE_CAPABILITY;
    return !request->is_dead;
}

static void program_through(struct actor *actor, bool nests) {
    struct request *request = &actor->newer;
    uw_program program = {0};
    unsigned number = actor->next_ticket++;
    uw_status status =
        uw_reply_load(request->reply, compose(&program, number, request->continuation, request->reply,
                                              nests ? actor->older.reply : UW_NULL_CAPABILITY));
    if (is_alive(request, status))
        assert(status == UW_OK || status == UW_CANCELLED || is_out_of_room(status));
    request->is_dead |= status == UW_CANCELLED;
    tickets[number].is_pushed = status == UW_OK;
    tickets[number].is_nested = nests && status == UW_OK;
}

// With more words than the await has slots for, so that one that spills lands on a guard.
static void reply(struct actor *actor) {
    struct request *request = &actor->newer;
    uw_status status =
        uw_send(request->reply, &(uw_message){.word_count = UW_MESSAGE_WORDS, .words = {answer_of(actor)}});
    if (!is_alive(request, status)) return;
    assert(status == UW_OK);
    assert(!actor->answered[request->ticket][request->call]);
    actor->answered[request->ticket][request->call] = request->is_dead = true;
    is_alive(request, uw_capability_check(request->reply));
}

static bool hold(struct actor *actor, uw_status status, const uw_message *message) {
    if (status == UW_NOT_FOUND || status == UW_TIMED_OUT) return false;
    assert(status == UW_OK && message->word_count == 3);
    bool is_forwarded = message->capability_count == 3;
    actor->older = actor->newer;
    actor->newer = (struct request){.reply = message->capabilities[0],
                                    .in = is_forwarded ? message->capabilities[1] : message->in,
                                    .out = is_forwarded ? message->capabilities[2] : message->out,
                                    .ticket = message->words[0],
                                    .call = message->words[1] - GUARD,
                                    .continuation = message->words[2]};
    assert(actor->newer.ticket < TICKETS && actor->newer.call < CALLS &&
           actor->newer.continuation < CONTINUATIONS);
    return true;
}

static bool try_receive(struct actor *actor) {
    uw_message message;
    return hold(actor, uw_endpoint_try_receive(server, &message), &message);
}

static void receive(struct actor *actor) {
    uw_message message;
    hold(actor, uw_endpoint_receive(server, &message, UW_MILLISECOND, UW_NO_TOKEN), &message);
}

// So that two threads come to hold one capability.
static void forward(const struct request *request) {
    uw_status status =
        uw_send(uw_endpoint_capability(server),
                &(uw_message){.word_count = 3,
                              .words = {request->ticket, GUARD + request->call, request->continuation},
                              .capability_count = 3,
                              .capabilities = {request->reply, request->in, request->out}});
    assert(status == UW_OK || status == UW_FULL);
}

// A call's strings are its own program's, whatever came and went above it, and they outlast its await.
static void use_strings(struct actor *actor) {
    struct request *request = &actor->newer;
    uint64_t bytes = TICKETS, mark = answer_of(actor);
    uw_status read = uw_mapping_read(request->in, 0, &bytes, sizeof bytes);
    uw_status forbidden = uw_mapping_write(request->in, 0, &mark, sizeof mark);
    uw_status written = uw_mapping_write(request->out, 0, &mark, sizeof mark);
    assert(read == UW_STALE_CAPABILITY ||
           (read == UW_OK && bytes == request->ticket && !request->is_aborted));
    assert(forbidden == UW_STALE_CAPABILITY || (forbidden == UW_DENIED && read == UW_OK));
    assert(written == UW_STALE_CAPABILITY || (written == UW_OK && forbidden == UW_DENIED));
    actor->wrote[request->ticket] |= written == UW_OK;
    request->is_dead |= written != UW_OK;
    is_alive(request, uw_capability_check(request->reply));
}

// The client has a word slot 1, but this program allocates only a slot 0.
static void trespass(struct request *request) {
    static const uw_instruction instructions[] = {{{UW_OPCODE_ALLOCATE, 1, 0}}, {{UW_OPCODE_SET_WORD, 1}}};
    uw_status status = uw_reply_load(request->reply, (uw_code){instructions, 2, NULL, 0});
    if (is_alive(request, status)) assert(status == UW_BAD_INDEX);
}

// Slots in use are always those of the programs on the stack.
static uw_continuation_info inspect(unsigned continuation) {
    uw_continuation_info info;
    uw_instruction stack[UW_STACK_DEPTH];
    MUST(uw_continuation_inspect(continuations[continuation], &info, stack));
    unsigned programs = 0;
    for (unsigned i = 0; i < info.depth; i++) programs += stack[i].bytes[0] == UW_OPCODE_DEALLOCATE;
    assert(info.word_slots == programs * frame.word_slots);
    assert(info.capability_slots == programs * frame.capability_slots);
    return info;
}

static bool any_is_ready(void) {
    bool ready = false;
    for (unsigned i = 0; i < CONTINUATIONS; i++) ready |= inspect(i).state == UW_CONTINUATION_READY;
    return ready;
}

// If a wake of the loop is lost, this is a livelock.
static void settle(void) {
    while (any_is_ready() && !is_frozen) sched_yield();
}

static void abort_continuation(struct actor *actor, unsigned continuation) {
    MUST(uw_continuation_abort(continuations[continuation]));
    struct request *held[] = {&actor->newer, &actor->older};
    for (int i = 0; i < 2; i++) {
        if (held[i]->continuation != continuation) continue;
        held[i]->is_dead = held[i]->is_aborted = true;
        is_alive(held[i], uw_capability_check(held[i]->reply));
    }
}

static void swap(struct actor *actor) {
    struct request newer = actor->newer;
    actor->newer = actor->older;
    actor->older = newer;
}

static void act(struct actor *actor, enum action action) {
    switch (action) {
    case REPLY: reply(actor); break;
    case PROGRAM:
    case NEST: program_through(actor, action == NEST); break;
    case SWAP: swap(actor); break;
    case RECEIVE: receive(actor); break;
    case TRY_RECEIVE: try_receive(actor); break;
    case FORWARD: forward(&actor->newer); break;
    case USE_STRINGS: use_strings(actor); break;
    case TRESPASS: trespass(&actor->newer); break;
    case SETTLE: settle(); break;
    case LOAD_FIRST:
    case LOAD_SECOND: load(actor, action == LOAD_SECOND); break;
    case ABORT_FIRST:
    case ABORT_SECOND: abort_continuation(actor, action == ABORT_SECOND); break;
    default: break;
    }
}

static void *party(void *data) {
    struct actor *actor = data;
    for (int i = 0; i < ACTIONS_EACH; i++) act(actor, actor->actions[i]);
    if (atomic_fetch_sub_explicit(&running, 1, memory_order_relaxed) == 1) MUST(uw_loop_quit(loop));
    return NULL;
}

static enum action action_named(const char *word) {
    enum action action = REST;
    assert(word);
    while (action < ACTION_COUNT && strcmp(word, action_words[action]) != 0) action++;
    assert(action < ACTION_COUNT);
    return action;
}

static void draw_plan(void) {
    is_frozen = arc4random_uniform(4) == 0;
    for (int thread = 0; thread < THREADS; thread++)
        for (int i = 0; i < ACTIONS_EACH; i++) actors[thread].actions[i] = arc4random_uniform(ACTION_COUNT);
}

static bool read_plan(void) {
    int file = open(PLAN_FILE, O_RDONLY);
    if (file < 0) return false;
    char text[PLAN_SIZE * 16] = "", *rest;
    ssize_t size = read(file, text, sizeof text - 1);
    close(file);
    const char *first = strtok_r(text, " \n", &rest);
    assert(size > 0 && first);
    is_frozen = !strcmp(first, loop_words[true]);
    for (int thread = 0; thread < THREADS; thread++)
        for (int i = 0; i < ACTIONS_EACH; i++)
            actors[thread].actions[i] = action_named(strtok_r(NULL, " \n", &rest));
    return true;
}

// Every thread starts with the first call of both clients in hand.
static void set_up(void) {
    loop = uw_loop_new();
    server = uw_endpoint_new(1);
    cleanups = uw_endpoint_new_for_cleanups(TICKETS);
    for (unsigned i = 0; i <= THREADS; i++) actors[i].next_ticket = i * ACTIONS_EACH;
    for (unsigned i = 0; i < CONTINUATIONS; i++) {
        continuations[i] = uw_continuation_new(loop);
        load(&actors[MAIN], i);
        MUST(uw_continuation_inspect(continuations[i], &frame, NULL));
        while (!try_receive(&actors[MAIN])) MUST(uw_loop_dispatch(loop));
    }
    for (unsigned i = 0; i < THREADS; i++) {
        actors[i].newer = actors[MAIN].newer;
        actors[i].older = actors[MAIN].older;
    }
}

// Serves the calls that no thread took, and aborts those that one kept.
static void wind_down(void) {
    for (bool busy = true; busy;) {
        while (any_is_ready()) MUST(uw_loop_dispatch(loop));
        busy = try_receive(&actors[MAIN]);
        if (busy) use_strings(&actors[MAIN]), reply(&actors[MAIN]);
    }
    for (unsigned i = 0; i < CONTINUATIONS; i++) {
        for (struct actor *actor = actors; actor <= &actors[MAIN]; actor++) abort_continuation(actor, i);
        assert(inspect(i).depth == 0);
    }
    for (struct actor *actor = actors; actor <= &actors[MAIN]; actor++) use_strings(actor);
}

// A cleanup reads its slots as they were before the truncation, so one that is nested can miss an answer.
static void check_result(uint64_t number, unsigned call, uint64_t result) {
    unsigned answers = 0;
    uint64_t answer = 0;
    for (const struct actor *actor = actors; actor <= &actors[MAIN]; actor++)
        if (actor->answered[number][call]) answers++, answer = answer_of(actor);
    bool any_is_nested = false;
    for (unsigned i = 0; i < TICKETS; i++) any_is_nested |= tickets[i].is_nested;
    assert(answers <= 1);
    assert(result == answer || (answers ? any_is_nested && result == 0 : result == RELAYED));
}

static void check_books(void) {
    for (uw_message message; uw_endpoint_try_receive(cleanups, &message) == UW_OK;) {
        assert(message.word_count == 1 + 2 * CALLS && message.words[0] < TICKETS);
        tickets[message.words[0]].cleanups++;
        for (unsigned call = 0; call < CALLS; call++) {
            check_result(message.words[0], call, message.words[1 + call]);
            assert(message.words[1 + CALLS + call] == GUARD + call);
        }
    }
    for (unsigned i = 0; i < TICKETS; i++) {
        bool written = false;
        for (const struct actor *actor = actors; actor <= &actors[MAIN]; actor++) written |= actor->wrote[i];
        assert(tickets[i].cleanups == tickets[i].is_pushed);
        assert(!tickets[i].in.id || tickets[i].in_bytes == i);
        assert((tickets[i].out_bytes != 0) == written);
    }
}

static void tear_down(void) {
    for (struct ticket *ticket = tickets; ticket < tickets + TICKETS; ticket++) {
        if (!ticket->in.id) continue;
        MUST(uw_string_free(ticket->in));
        MUST(uw_string_free(ticket->out));
    }
    for (unsigned i = 0; i < CONTINUATIONS; i++) MUST(uw_continuation_free(continuations[i]));
    MUST(uw_endpoint_free(server));
    MUST(uw_endpoint_free(cleanups));
    MUST(uw_loop_free(loop));
}

int main(void) {
    if (!read_plan()) draw_plan();
    set_up();
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, party, &actors[i]);
    // With the loop frozen, a reply that waited for it or for an endpoint would be a deadlock.
    if (!is_frozen) MUST(uw_loop_run(loop, UW_NO_TOKEN));
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    wind_down();
    check_books();
    tear_down();
    return 0;
}
