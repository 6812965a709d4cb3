#include "report/stack_changes.h"

#include <string.h>

// A continuation as the notes so far have left it.
struct replica {
    unsigned number, depth;
    unsigned latest; // the number of its latest change, or 0
    struct stack_entry entries[UW_STACK_DEPTH];
};

struct gathering {
    const struct timeline *timeline;
    GArray *changes;
    GHashTable *replicas; // by handle
    const struct uw_trace_event *last_note;
    unsigned last_change; // that note's
};

static enum uw_trace_step step_of(const struct uw_trace_event *note) {
    return (enum uw_trace_step)(note->value % 256);
}

static bool is_cut(enum uw_trace_step step) {
    return step >= UW_STEP_CUT_BY_REPLY && step <= UW_STEP_CUT_BY_ABORT;
}

static struct stack_change *change_numbered(const struct gathering *gathering, unsigned number) {
    return number ? &g_array_index(gathering->changes, struct stack_change, number - 1) : NULL;
}

static struct replica *replica_of(struct gathering *gathering, const struct uw_trace_event *note) {
    struct replica *replica = g_hash_table_lookup(gathering->replicas, &note->subject);
    if (replica) return replica;
    replica = g_new0(struct replica, 1);
    replica->number = g_hash_table_size(gathering->replicas) + 1;
    g_hash_table_insert(gathering->replicas, (void *)&note->subject, replica);
    return replica;
}

static bool continues(const struct gathering *gathering, const struct stack_change *latest,
                      const struct uw_trace_event *note) {
    const struct uw_trace_event *last = gathering->last_note;
    enum uw_trace_step step = step_of(note);
    if (!latest || !last) return false;
    // Other continuations' truncations come and go within this one's.
    if (step == UW_STEP_CUT_BY_REPLY || step >= UW_STEP_DROP) return true;
    if (is_cut(step) || step == UW_STEP_RECEIVE) return false;
    if (latest->number != gathering->last_change || note->thread != last->thread) return false;
    if (step == UW_STEP_PUSH)
        return latest->kind == CHANGE_LOAD && timeline_same_place(gathering->timeline, note, last);
    return latest->kind == CHANGE_EXECUTION && step_of(last) != UW_STEP_BLOCK &&
           step_of(last) != UW_STEP_WAIT;
}

static bool ends_blocked(const struct stack_change *change) {
    return change->depth && change->entries[change->depth - 1].step == UW_STEP_BLOCK;
}

static enum change_kind kind_begun_by(enum uw_trace_step step, const struct stack_change *latest) {
    switch (step) {
    case UW_STEP_PUSH: return CHANGE_LOAD;
    case UW_STEP_EXECUTE:
    case UW_STEP_UNDELIVERED: return latest && ends_blocked(latest) ? CHANGE_RELEASE : CHANGE_EXECUTION;
    case UW_STEP_RECEIVE:
    case UW_STEP_CUT_BY_REPLY: return CHANGE_MESSAGE;
    case UW_STEP_CUT_BY_PROGRAM: return CHANGE_CLEARING;
    case UW_STEP_CUT_BY_ABORT: return CHANGE_ABORT;
    default: return step >= UW_STEP_DROP ? CHANGE_TRUNCATION : CHANGE_EXECUTION;
    }
}

// Any other sender would first have taken the lock, and a step takes time.
static bool is_sent_by(const struct uw_trace_event *sender, const struct uw_trace_event *note) {
    return sender && step_of(note) == UW_STEP_RECEIVE && sender->time_ns == note->time_ns &&
           sender->thread == note->thread &&
           (step_of(sender) == UW_STEP_EXECUTE || step_of(sender) == UW_STEP_CLEAN_UP);
}

static void begin_change(struct gathering *gathering, struct replica *replica,
                         const struct uw_trace_event *note) {
    struct stack_change change = {
        .kind = kind_begun_by(step_of(note), change_numbered(gathering, replica->latest)),
        .note = note,
        .number = gathering->changes->len + 1,
        .continuation = replica->number,
        .cause = is_sent_by(gathering->last_note, note) ? gathering->last_change : 0,
        .height = replica->depth,
        .depth = replica->depth};
    memcpy(change.entries, replica->entries, sizeof change.entries);
    g_array_append_val(gathering->changes, change);
    replica->latest = change.number;
}

static void apply(struct replica *replica, struct stack_change *change, const struct uw_trace_event *note,
                  unsigned position) {
    enum uw_trace_step step = step_of(note);
    struct stack_entry *kept = &replica->entries[position], *shown = &change->entries[position];
    bool is_answered = shown->is_touched && shown->step == UW_STEP_RECEIVE; // which says more than its drop
    memcpy(&kept->instruction, note->text, sizeof kept->instruction);
    kept->is_known = true;
    *shown = (struct stack_entry){kept->instruction, true, true, is_answered ? UW_STEP_RECEIVE : step};
    if (step == UW_STEP_RECEIVE) {
        uint8_t *opcode = &kept->instruction.bytes[0];
        if (*opcode == UW_OPCODE_AWAIT_LAST) *opcode = UW_OPCODE_ACCEPT_LAST;
        if (*opcode == UW_OPCODE_ACCEPT) kept->instruction = (uw_instruction){{UW_OPCODE_NOTHING}};
        replica->depth = MAX(replica->depth, position + 1);
    } else {
        replica->depth = position + (step == UW_STEP_PUSH || step == UW_STEP_BLOCK || step == UW_STEP_WAIT);
    }
    change->height = MAX(change->height, position + 1);
    change->depth = replica->depth;
}

static void take(struct gathering *gathering, const struct uw_trace_event *note) {
    enum uw_trace_step step = step_of(note);
    uint64_t position = note->value / 256;
    // A file may hold anything.
    if (step > UW_STEP_CLEAN_UP_UNDELIVERED || position >= UW_STACK_DEPTH + (unsigned)is_cut(step)) return;
    struct replica *replica = replica_of(gathering, note);
    if (step == UW_STEP_CUT_BY_ABORT && !replica->depth) return;
    if (!continues(gathering, change_numbered(gathering, replica->latest), note))
        begin_change(gathering, replica, note);
    if (!is_cut(step)) apply(replica, change_numbered(gathering, replica->latest), note, (unsigned)position);
    gathering->last_note = note;
    gathering->last_change = replica->latest;
}

GArray *stack_changes_gather(const struct timeline *timeline) {
    g_autoptr(GHashTable) replicas = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, g_free);
    struct gathering gathering = {timeline, g_array_new(false, false, sizeof(struct stack_change)), replicas,
                                  NULL, 0};
    for (size_t i = 0; i < timeline->count; i++)
        if (timeline->events[i].kind == UW_TRACE_CONTINUATION) take(&gathering, &timeline->events[i]);
    return gathering.changes;
}

static bool cuts_work_short(const struct stack_change *change) {
    for (const struct stack_entry *entry = change->entries; entry < change->entries + change->height; entry++)
        if (entry->is_touched && (entry->step > UW_STEP_DROP || entry->step == UW_STEP_UNDELIVERED ||
                                  (entry->step == UW_STEP_DROP && entry_is_await(entry))))
            return true;
    return false;
}

bool *stack_changes_select(const GArray *changes, unsigned limit) {
    bool *kept = g_new0(bool, changes->len + 1);
    unsigned count = changes->len, third = limit / 3, left = limit;
    for (unsigned i = count; i-- > 0 && left > third;)
        if (count - i <= third || cuts_work_short(&g_array_index(changes, struct stack_change, i)))
            kept[i] = left--;
    for (unsigned i = 0; i < count && left; i++) {
        unsigned index = i % 2 ? count - 1 - i / 2 : i / 2;
        if (!kept[index]) kept[index] = left--;
    }
    return kept;
}
