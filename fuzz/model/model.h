// The reference model: docs/continuations.md, as plainly as it can be put. It takes constants from the public
// headers, and no code from the runtime. Objects are numbers, and no number is used twice.
#pragma once

#include <unweave/continuation.h>

#include "model/encoding.h"

enum { CONTINUATIONS = 4, ENDPOINTS = 6, STRINGS = 3, MOST_MESSAGES = 12, STRING_BYTES = 6 };

enum kind { NO_KIND, ENDPOINT, REPLY, STRING, IN_MAPPING, OUT_MAPPING, FORGERY };

// Zeroed, it is null.
struct capability {
    uint64_t serial; // an await's whole version, or which mapping or forgery this is
    uint8_t kind, object, position;
    uint32_t loan; // that a mapping is part of; 0 for any other kind
};

struct message {
    uint8_t word_count, capability_count;
    uint64_t words[UW_MESSAGE_WORDS];
    struct capability capabilities[UW_MESSAGE_CAPABILITIES], in, out;
};

struct slots {
    uint64_t words[UW_WORD_SLOTS];
    struct capability capabilities[UW_CAPABILITY_SLOTS];
};

// A Deallocate has the tops that it restores as its counts.
struct entry {
    struct fields fields; // with absolute indexes
    uint64_t version;
    struct endpoint *reserved;
    struct capability in, out; // what a RestoreString restores
};

struct continuation {
    bool is_alive, is_scheduled, is_truncating;
    unsigned top, word_top, capability_top;
    uint64_t next_version, undelivered;
    struct capability in, out;
    struct endpoint *blocked_on;
    struct slots slots;
    struct entry stack[UW_STACK_DEPTH];
};

struct line {
    unsigned count;
    struct continuation *members[CONTINUATIONS];
};

struct endpoint {
    bool is_alive, is_for_cleanups;
    unsigned capacity, message_count, reservations;
    struct line senders;
    struct message messages[MOST_MESSAGES];
};

struct string {
    bool is_alive;
    uint64_t mapping;                  // 0 for none
    uint32_t loan;                     // likewise
    const struct continuation *mapper; // who began that
    char bytes[STRING_BYTES];
};

extern struct model {
    struct continuation continuations[CONTINUATIONS];
    struct endpoint endpoints[ENDPOINTS];
    struct string strings[STRINGS];
    struct line scheduled;
    uint64_t last_mapping;
    uint32_t last_loan;
} model;

struct code {
    const uw_instruction *instructions;
    unsigned instruction_count;
    const struct capability *table;
    unsigned table_count;
};

static inline bool is_same(struct capability one, struct capability other) {
    return one.kind == other.kind && one.object == other.object && one.position == other.position &&
           one.serial == other.serial;
}

static inline unsigned room_in(const struct endpoint *endpoint) {
    return endpoint->capacity - endpoint->message_count - endpoint->reservations;
}

void model_reset(void);
void model_new_continuation(unsigned number);
void model_new_endpoint(unsigned number, unsigned capacity, bool is_for_cleanups);
void model_new_string(unsigned number, const char *bytes);

// These are the public calls of the same names.
uw_status model_check(struct capability capability);
uw_status model_load(unsigned number, struct code code);
uw_status model_reply_load(struct capability reply, struct code code);
uw_status model_send(struct capability target, const struct message *message);
uw_status model_receive(unsigned number, struct message *message);
uw_status model_abort(unsigned number);
uw_status model_skip_versions(unsigned number, uint32_t count);
uw_status model_inspect(unsigned number, uw_continuation_info *info);
uw_status model_read(struct capability mapping, size_t offset, char *buffer, size_t size);
uw_status model_write(struct capability mapping, size_t offset, const char *bytes, size_t size);
uw_status model_free_continuation(unsigned number);
uw_status model_free_endpoint(unsigned number);
uw_status model_free_string(unsigned number);

// Until none is scheduled.
void model_run(void);

// As uw_continuation_inspect shows it.
uw_instruction model_stack_bytes(const struct entry *entry);
