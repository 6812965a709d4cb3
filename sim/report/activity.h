// What a timeline's events add up to: its machines, its ops, and what caused what. Whatever the events say,
// neither the machines' parents nor the ops' form a cycle, and a cause comes before its effect.
#pragma once

#include "report/filter.h"

enum role { ROLE_UNKNOWN, ROLE_APP, ROLE_PLATFORM, ROLE_CHILD, ROLE_TIMERS };

// A loop's timers count as one.
struct machine {
    const char *name;       // as the program gave it, or else its role
    struct machine *parent; // always earlier in the list
    struct machine *home;   // the first machine on its loop
    uint32_t index;
    uint32_t number; // from 1 among those of its name, or 0 if there is no other
    uint32_t thread; // the one that ran most of its loop's ticks
    uint32_t votes;  // for that
    uint32_t ticks;
    enum role role;
    bool is_closing, is_gone;
    bool is_chosen; // by name, in the filter
};

// One event, and how it is tied to the others.
struct act {
    const struct uw_trace_event *event;
    struct op *op;
    struct machine *actor;     // its subject, if that is a machine
    struct machine *target;    // where a hop goes
    struct act *cause;         // the hop, cancel, doorbell, completion, wake or push that it answers
    struct act *tick;          // the one that it is in, or ends
    struct act *next;          // of the same op; after a tick or a fiber's run, its end
    struct act *run;           // the fiber's run that it is in, or is
    struct act *departure;     // for a run on another worker than the last, how that one ended
    const char *name, *object; // of the fiber or task that it is about, and of what that waits for; or NULL
    uint32_t victim;           // a steal's, or NO_THREAD
    bool is_routine;           // a push or a take that tells nothing
    bool is_wanted;            // by the filter
};

// Worst first.
enum fate { FATE_UNFINISHED, FATE_FAILED, FATE_CANCELLED, FATE_DONE };

struct op {
    struct op *parent;
    struct act *first, *last;                         // the first is its submit, unless that was overwritten
    struct act *hop, *cancel, *doorbell, *completion; // the latest of each; a merged doorbell does not count
    struct machine *source, *holder;                  // NULL if unknown; the holder is the latest
    uint32_t index;
    bool is_held; // its holder has taken it
    bool is_collected;
    bool is_wanted;
};

struct activity {
    const struct timeline *timeline;
    struct filter filter;
    struct act *acts, *end;
    GPtrArray *machines, *ops; // in order of appearance
    GHashTable *by_handle;     // the machines
    bool has_exited;           // its cleanup is among the events

    const struct failure *failure; // NULL if there is none
    uint32_t failed_thread;
    // What the failure is about, or else what the tick that failed had last handled. Any may be NULL.
    struct op *suspect_op;
    struct machine *suspect_machine;
};

// `filter` may be NULL.
struct activity *activity_new(const struct timeline *timeline, const struct filter *filter);
void activity_free(struct activity *activity);

typedef struct activity Activity;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Activity, activity_free)

enum fate op_fate(const struct op *op);

#define FOR_EACH_ACT(act, activity) \
    for (struct act * (act) = (activity)->acts; (act) < (activity)->end; (act)++)
