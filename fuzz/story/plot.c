#include "story/plot.h"

#include <string.h>

#include "story/compose.h"
#include "story/misuse.h"

enum {
    MOVE_BYTES = 4,
    MOST_PLOTTED = 40, // no move begins after so many actions; the rest are for the ending
    VERSION_WRAP = 1 << 24,
    MAPPINGS = 1 << IN_MAPPING | 1 << OUT_MAPPING,
};

static struct plotter {
    const uint8_t *bytes;
    size_t size;
    enum source source;
    void (*play)(const struct step *step);
    struct dice dice;
    unsigned actions, continuations, endpoints, strings;
    bool was_seen_dead[NAMES];
} self;

static struct step step;

static unsigned choose(unsigned sides) {
    return roll(&self.dice, sides);
}

static void check(enum verb verb, unsigned subject) {
    static struct step query;
    query.verb = verb;
    query.subject = subject;
    self.play(&query);
}

// Only a new await or mapping could bring a dead capability back, so only then are those looked at again.
static void check_everything(bool might_revive) {
    for (unsigned i = 0; i < self.continuations; i++) check(CHECK_CONTINUATION, i);
    for (unsigned i = 0; i < oracle.known_count; i++) {
        name given = oracle.known[i];
        bool is_object = given < FIRST_GIVEN_NAME;
        if (is_object ? step.verb != FREE_ENDPOINT && step.verb != FREE_STRING
                      : self.was_seen_dead[given] && !might_revive)
            continue;
        check(CHECK_CAPABILITY, given);
        self.was_seen_dead[given] = model_check(oracle.capabilities[given]);
    }
    for (unsigned i = 0; i < self.strings; i++) check(HOLDS, FIRST_STRING_NAME + i);
}

static void begin(enum verb verb, unsigned subject) {
    memset(&step, 0, offsetof(struct step, words));
    step.verb = verb;
    step.number = self.actions++;
    step.subject = subject;
    step.manner = choose(256);
}

static void finish(void) {
    uint64_t last_mapping = model.last_mapping;
    self.play(&step);
    if (step.verb > NEW_STRING)
        check_everything(step.verb == LOAD || step.verb == PROGRAM || model.last_mapping != last_mapping);
}

static void act(enum verb verb, unsigned subject, uint32_t amount) {
    begin(verb, subject);
    step.amount = amount;
    if (verb == NEW_STRING || verb == WRITE)
        for (int i = 0; i < MOST_TEXT; i++) step.text[i] = 'a' + choose(26);
    finish();
}

static void make_continuation(void) {
    if (self.continuations < CONTINUATIONS) act(NEW_CONTINUATION, self.continuations++, 0);
}

static void make_endpoint(enum verb verb, unsigned capacity) {
    if (self.endpoints < ENDPOINTS) act(verb, FIRST_ENDPOINT_NAME + self.endpoints++, capacity);
}

static void make_string(void) {
    if (self.strings < STRINGS) act(NEW_STRING, FIRST_STRING_NAME + self.strings++, STRING_BYTES);
}

static bool has_mail(unsigned number) {
    const struct endpoint *endpoint = &model.endpoints[number];
    return endpoint->is_alive && (endpoint->message_count || endpoint->senders.count);
}

static void receive(bool even_nothing) {
    unsigned count = self.endpoints - 1, start = choose(count);
    for (unsigned i = 0; i < count; i++) {
        unsigned number = AUDIT_ENDPOINT + 1 + (start + i) % count;
        if (!even_nothing && !has_mail(number)) continue;
        act(RECEIVE, FIRST_ENDPOINT_NAME + number, 0);
        return;
    }
}

static void run(void) {
    if (model.scheduled.count) act(RUN, 0, 0);
}

// Most of what is interesting needs a reply capability, which takes a run and a receive to get.
static void follow_up(void) {
    unsigned how_far = choose(8);
    if (how_far >= 2) run();
    if (how_far >= 4) receive(false);
}

static void copy_instructions(void) {
    if (choose(4)) compose_frame(&step, &self.dice);
    for (unsigned count = 1 + choose(6); count && self.size >= sizeof(uw_instruction); count--) {
        memcpy(&step.instructions[step.instruction_count++], self.bytes, sizeof(uw_instruction));
        self.bytes += sizeof(uw_instruction);
        self.size -= sizeof(uw_instruction);
    }
}

static void program(bool as_owner) {
    name reply = as_owner ? NULL_NAME : roll_name(&self.dice, 1 << REPLY, 0);
    struct capability capability = oracle.capabilities[reply];
    if (reply == NULL_NAME && choose(16)) as_owner = true;
    unsigned host = capability.kind == REPLY ? capability.object : choose(self.continuations);
    const struct continuation *continuation = &model.continuations[host];
    begin(as_owner ? LOAD : PROGRAM, as_owner ? host : reply);
    step.manner = host;
    if (self.source == RAW)
        copy_instructions();
    else
        compose_program(&step, &self.dice, continuation,
                        as_owner ? continuation->top : capability.position + 1U);
    finish();
    follow_up();
}

static void send(unsigned kinds) {
    begin(SEND, roll_name(&self.dice, kinds, 1 << ENDPOINT));
    step.word_count = roll_count(&self.dice, UW_MESSAGE_WORDS);
    step.name_count = roll_count(&self.dice, UW_MESSAGE_CAPABILITIES);
    for (unsigned i = 0; i < step.word_count; i++)
        step.words[i] = choose(8) ? 100 + choose(99) : self.dice.state;
    for (unsigned i = 0; i < step.name_count; i++) step.names[i] = roll_name(&self.dice, ~0U, 0);
    finish();
    if (choose(2)) follow_up();
}

// Puts a new await where an old one was, with the same low 24 bits of version.
static void try_to_revive(void) {
    struct capability old = oracle.capabilities[roll_name(&self.dice, 1 << REPLY, 0)];
    if (old.kind != REPLY) {
        unsigned continuation = choose(self.continuations);
        act(SKIP, continuation, (VERSION_WRAP >> 8 * choose(3)) - choose(4));
        return;
    }
    act(ABORT, old.object, 0);
    uint32_t count = (old.serial - model.continuations[old.object].next_version) % VERSION_WRAP;
    if (choose(4)) act(SKIP, old.object, count + (choose(4) ? 0 : choose(256) * (uint32_t)VERSION_WRAP));
    begin(LOAD, old.object);
    compose_await_at(&step, &self.dice, old.position);
    finish();
    follow_up();
}

// Queues, reservations and the order of scheduling matter only when continuations want the same target.
static void contend(void) {
    name target = roll_name(&self.dice, choose(4) ? 1 << ENDPOINT : 1 << REPLY, 1 << ENDPOINT);
    for (unsigned count = 2 + choose(2), next = choose(CONTINUATIONS); count;
         count--, next += 1 + choose(2)) {
        begin(LOAD, next % self.continuations);
        compose_burst(&step, &self.dice, target);
        finish();
    }
    follow_up();
}

static void use_mapping(void) {
    name mapping = roll_name(&self.dice, MAPPINGS, 1 << STRING);
    enum verb verb = choose(2) ? READ : WRITE;
    act(verb, mapping, choose(MOST_TEXT + 1));
}

static void forge(void) {
    name original = roll_name(&self.dice, ~0U, 0);
    if (original != NULL_NAME) act(FORGE, original, choose(8 * sizeof(uw_capability)));
}

static void try_misuse(void) {
    unsigned continuation = choose(self.continuations);
    act(MISUSE, continuation, choose(MISUSES));
}

// A new object may take the freed one's place in the runtime's tables.
static void replace_object(void) {
    unsigned kind = choose(4), frees = choose(4), makes = choose(2);
    if (kind == 0) {
        if (frees) act(FREE_CONTINUATION, choose(self.continuations), 0);
        if (makes) make_continuation();
    } else if (kind == 1) {
        if (frees) act(FREE_STRING, FIRST_STRING_NAME + choose(self.strings), 0);
        if (makes) make_string();
    } else {
        if (frees)
            act(FREE_ENDPOINT, FIRST_ENDPOINT_NAME + AUDIT_ENDPOINT + 1 + choose(self.endpoints - 1), 0);
        if (makes) make_endpoint(kind == 2 ? NEW_ENDPOINT : NEW_CLEANUPS, choose(4));
    }
}

static void move(unsigned kind) {
    if (kind < 7)
        program(true);
    else if (kind < 13)
        program(false);
    else if (kind < 14)
        contend();
    else if (kind < 19)
        send(1 << REPLY);
    else if (kind < 20)
        send(1 << ENDPOINT);
    else if (kind < 24)
        receive(kind == 23);
    else if (kind < 25)
        act(RUN, 0, 0);
    else if (kind < 27)
        act(ABORT, choose(self.continuations), 0);
    else if (kind < 29)
        use_mapping();
    else if (kind < 30)
        replace_object();
    else if (kind < 31)
        try_to_revive();
    else if (choose(2))
        forge();
    else
        try_misuse();
}

static unsigned read_move(void) {
    uint8_t bytes[MOVE_BYTES] = {0};
    size_t size = self.size < MOVE_BYTES ? self.size : MOVE_BYTES;
    if (size) memcpy(bytes, self.bytes, size);
    self.bytes += size;
    self.size -= size;
    self.dice.state = 1;
    for (int i = 0; i < MOVE_BYTES; i++) self.dice.state = self.dice.state << 8 | bytes[i];
    choose(1);
    return bytes[0] % 32;
}

static void set_scene(void) {
    read_move();
    make_endpoint(NEW_CLEANUPS, 6);
    make_endpoint(NEW_ENDPOINT, choose(4));
    make_endpoint(NEW_CLEANUPS, choose(4) ? 1 + choose(3) : 8);
    if (choose(2)) make_endpoint(NEW_ENDPOINT, choose(3));
    for (unsigned count = 1 + choose(3); count; count--) make_continuation();
    for (unsigned count = 1 + choose(2); count; count--) make_string();
}

// Brings out what is still hidden in slots and queues.
static void end(void) {
    if (choose(2)) run();
    for (unsigned i = 0; i < self.continuations; i++)
        if (model.continuations[i].top) act(ABORT, i, 0);
    // With every stack empty, a receive changes nothing else, so it needs no checks.
    for (unsigned i = 0; i < self.endpoints; i++) {
        for (bool has_more = true; has_more;) {
            has_more = has_mail(i);
            begin(RECEIVE, FIRST_ENDPOINT_NAME + i);
            self.play(&step);
        }
    }
    check_everything(true);
}

void plot(const uint8_t *bytes, size_t size, enum source source, void (*play)(const struct step *step)) {
    self = (struct plotter){.bytes = bytes, .size = size, .source = source, .play = play};
    set_scene();
    while (self.size && self.actions < MOST_PLOTTED) move(read_move());
    end();
}
