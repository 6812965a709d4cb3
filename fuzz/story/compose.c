#include "story/compose.h"

enum { LENDABLE = 1 << STRING | 1 << IN_MAPPING | 1 << OUT_MAPPING, MOST_REPLIES = UW_MESSAGE_CAPABILITIES };

struct composer {
    struct step *step;
    struct dice *dice;
    unsigned pushed, words, capabilities;
    unsigned hidden; // 1 if the first slot of each kind belongs to the audited cleanup
    unsigned next_capability;
    unsigned reply_count;
    uint8_t replies[MOST_REPLIES]; // the slots of the latest awaits
    bool has_in, has_out;
};

static void add(struct composer *self, struct fields fields) {
    if (self->step->instruction_count == MOST_INSTRUCTIONS) return;
    self->step->instructions[self->step->instruction_count++] = encode(&fields);
    self->pushed += fields.opcode < UW_OPCODE_SET_WORD;
}

static void allocate(struct composer *self, unsigned words, unsigned capabilities) {
    add(self, (struct fields){UW_OPCODE_ALLOCATE, .word_count = words, .capability_count = capabilities});
    self->words += words;
    self->capabilities += capabilities;
}

static uint8_t any_word(struct composer *self) {
    return self->hidden + roll(self->dice, self->words - self->hidden);
}

static uint8_t any_capability(struct composer *self) {
    return self->hidden + roll(self->dice, self->capabilities - self->hidden);
}

// In rotation, so that a slot is mostly not overwritten while there are others.
static uint8_t fresh_capability(struct composer *self) {
    return self->hidden + self->next_capability++ % (self->capabilities - self->hidden);
}

static uint8_t set_capability(struct composer *self, uint8_t slot, name given) {
    struct step *step = self->step;
    unsigned place = 0;
    while (place < step->name_count && step->names[place] != given) place++;
    if (place == MOST_TABLE) return slot;
    if (place == step->name_count) step->names[step->name_count++] = given;
    add(self, (struct fields){UW_OPCODE_SET_CAPABILITY, .slot = slot, .other = place});
    return slot;
}

static uint8_t hold(struct composer *self, unsigned kinds, unsigned otherwise) {
    uint8_t slot = fresh_capability(self);
    return set_capability(self, slot, roll_name(self->dice, kinds, otherwise));
}

static void set_word(struct composer *self) {
    if (self->words == self->hidden) return;
    uint8_t slot = any_word(self);
    uint64_t value = 1 + roll(self->dice, 99);
    if (one_in(self->dice, 8)) value = self->dice->state;
    add(self, (struct fields){UW_OPCODE_SET_WORD, .slot = slot, .value = value});
}

static struct fields with_lists(struct composer *self, uint8_t opcode, uint8_t slot) {
    struct fields fields = {opcode, .slot = slot};
    if (self->words > self->hidden) fields.word_count = roll_count(self->dice, UW_MESSAGE_WORDS);
    if (one_in(self->dice, 2)) fields.capability_count = roll_count(self->dice, UW_MESSAGE_CAPABILITIES);
    for (int i = 0; i < fields.word_count; i++) fields.words[i] = any_word(self);
    for (int i = 0; i < fields.capability_count; i++) fields.capabilities[i] = any_capability(self);
    if (is_send(opcode)) {
        fields.shares_in = self->has_in && !one_in(self->dice, 4);
        fields.shares_out = self->has_out && !one_in(self->dice, 4);
    }
    return fields;
}

static void await(struct composer *self) {
    uint8_t opcode = one_in(self->dice, 3) ? UW_OPCODE_AWAIT : UW_OPCODE_AWAIT + roll(self->dice, 4);
    uint8_t slot = fresh_capability(self);
    self->replies[self->reply_count++ % MOST_REPLIES] = slot;
    add(self, with_lists(self, opcode, slot));
}

static void send(struct composer *self, uint8_t opcode) {
    unsigned aim = roll(self->dice, 8), target;
    if (aim == 0)
        target = any_capability(self);
    else if (aim == 1 && self->reply_count)
        target = self->replies[roll(self->dice, self->reply_count) % MOST_REPLIES];
    else
        target = hold(self, aim < 5 ? 1 << REPLY : 1 << ENDPOINT, 1 << ENDPOINT);
    add(self, with_lists(self, opcode, target));
}

// Hands the latest awaits' capabilities to an endpoint, where the story can get them.
static void publish(struct composer *self) {
    uint8_t opcode = one_in(self->dice, 4) ? UW_OPCODE_NB_SEND : UW_OPCODE_SEND;
    struct fields fields = with_lists(self, opcode, hold(self, 1 << ENDPOINT, 0));
    fields.capability_count = self->reply_count < MOST_REPLIES ? self->reply_count : MOST_REPLIES;
    for (int i = 0; i < fields.capability_count; i++) fields.capabilities[i] = self->replies[i];
    add(self, fields);
}

static void set_string(struct composer *self) {
    struct fields fields = {UW_OPCODE_SET_STRING, .slot = UW_NO_INDEX, .other = UW_NO_INDEX};
    unsigned kinds = one_in(self->dice, 2) ? LENDABLE & ~(1 << STRING) : LENDABLE;
    self->has_in = !one_in(self->dice, 3);
    self->has_out = !one_in(self->dice, 3);
    if (self->has_in) fields.slot = hold(self, kinds, 1 << STRING);
    if (!one_in(self->dice, 8)) kinds &= ~(1 << IN_MAPPING);
    if (self->has_out) fields.other = hold(self, kinds, 1 << STRING);
    add(self, fields);
}

static void add_any(struct composer *self) {
    switch (roll(self->dice, 16)) {
    case 0: send(self, UW_OPCODE_SEND); break;
    case 1: send(self, UW_OPCODE_SEND + roll(self->dice, 2)); break;
    case 2:
    case 3:
    case 4: send(self, UW_OPCODE_FINALLY); break;
    case 5:
    case 6: send(self, UW_OPCODE_EXCEPT); break;
    case 7:
    case 8: set_string(self); break;
    case 9: set_word(self); break;
    case 10: set_capability(self, any_capability(self), roll_name(self->dice, ~0U, 0)); break;
    case 11: {
        unsigned words = roll(self->dice, 3);
        allocate(self, words, roll(self->dice, 3));
        break;
    }
    default: await(self);
    }
}

static void audit(struct composer *self) {
    struct step *step = self->step;
    step->audit = step->number + 1;
    step->audit_is_finally = one_in(self->dice, 2);
    self->hidden = 1;
    allocate(self, 1, 1);
    set_capability(self, 0, FIRST_ENDPOINT_NAME + AUDIT_ENDPOINT);
    add(self, (struct fields){UW_OPCODE_SET_WORD, .value = step->audit});
    add(self,
        (struct fields){step->audit_is_finally ? UW_OPCODE_FINALLY : UW_OPCODE_EXCEPT, .word_count = 1});
}

// Changes one byte, mostly to a value at the edge of what is allowed.
static void damage(struct composer *self) {
    struct step *step = self->step;
    uint8_t *bytes = step->instructions[roll(self->dice, step->instruction_count)].bytes;
    uint8_t *byte = &bytes[roll(self->dice, one_in(self->dice, 2) ? 3 : 16)];
    switch (roll(self->dice, 8)) {
    case 0: *byte = self->words; break;
    case 1: *byte = self->capabilities; break;
    case 2: *byte = step->name_count; break;
    case 3: *byte = UW_NO_INDEX; break;
    case 4: *byte = roll(self->dice, 256); break;
    case 5: ++*byte; break;
    default: *byte ^= 1 << roll(self->dice, 8);
    }
}

// What is left of `limit`, give or take one.
static unsigned nearly_all(struct composer *self, unsigned limit, unsigned used) {
    return used < limit ? limit - used - 1 + roll(self->dice, 3) : roll(self->dice, 2);
}

static void allocate_frame(struct composer *self, const struct continuation *host, unsigned base) {
    unsigned words_used = host->word_top, capabilities_used = host->capability_top;
    for (unsigned i = host->top; i-- > base;) {
        if (host->stack[i].fields.opcode != UW_OPCODE_DEALLOCATE) continue;
        words_used = host->stack[i].fields.word_count;
        capabilities_used = host->stack[i].fields.capability_count;
    }
    unsigned words = roll(self->dice, 4), capabilities = 2 + roll(self->dice, 5);
    if (one_in(self->dice, 32)) words = nearly_all(self, UW_WORD_SLOTS, words_used + self->words);
    if (one_in(self->dice, 32))
        capabilities = nearly_all(self, UW_CAPABILITY_SLOTS, capabilities_used + self->capabilities);
    allocate(self, words, capabilities ? capabilities : 1);
}

void compose_program(struct step *step, struct dice *dice, const struct continuation *host, unsigned base) {
    struct composer self = {.step = step, .dice = dice};
    if (one_in(dice, 24)) return;
    bool is_damaged = one_in(dice, 10);
    if (!is_damaged && one_in(dice, 6)) audit(&self);
    allocate_frame(&self, host, base);
    for (unsigned count = roll(dice, 3); count; count--) set_word(&self);
    if (one_in(dice, 40))
        for (unsigned goal = nearly_all(&self, UW_STACK_DEPTH - roll(dice, 8), base); self.pushed < goal;)
            one_in(dice, 8) ? await(&self) : allocate(&self, 0, 0);
    for (unsigned count = roll(dice, one_in(dice, 4) ? 9 : 4); count; count--) add_any(&self);
    if (!one_in(dice, 4)) {
        await(&self);
        if (one_in(dice, 4)) add_any(&self);
        publish(&self);
    }
    if (is_damaged) damage(&self);
}

void compose_await_at(struct step *step, struct dice *dice, unsigned position) {
    struct composer self = {.step = step, .dice = dice};
    allocate(&self, 1, 2);
    while (self.pushed < position) allocate(&self, 0, 0);
    await(&self);
    publish(&self);
}

void compose_burst(struct step *step, struct dice *dice, name target) {
    struct composer self = {.step = step, .dice = dice};
    allocate(&self, 1, 4);
    set_word(&self);
    uint8_t slot = set_capability(&self, fresh_capability(&self), target);
    if (one_in(dice, 4)) set_string(&self);
    for (unsigned count = 1 + roll(dice, 3); count; count--)
        add(&self,
            with_lists(&self, one_in(dice, 3) ? UW_OPCODE_SEND : UW_OPCODE_SEND + roll(dice, 4), slot));
}

void compose_frame(struct step *step, struct dice *dice) {
    struct composer self = {.step = step, .dice = dice};
    allocate(&self, 4, 4);
    hold(&self, 1 << ENDPOINT, 0);
    hold(&self, 1 << REPLY, 1 << ENDPOINT);
    hold(&self, LENDABLE, 0);
    set_word(&self);
}
