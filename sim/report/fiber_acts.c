#include "report/fiber_acts.h"

#include "platform/wait_words.h"
#include "report/activity_text.h"
#include "report/keys.h"
#include "report/text.h"

// A fiber, a task or a resource.
struct named {
    const char *name;
    bool is_resource;
    struct act *run, *departure; // a fiber's latest
    struct act *readied;         // by its spawn or a wake, since it last ran
};

struct linker {
    const struct activity *activity;
    GHashTable *subjects, *counts; // by handle, and by name
    GHashTable *runs, *steals;     // by thread: what it is in, and what it has yet to run
};

static struct named *add_subject(struct linker *linker, const struct uw_trace_event *event,
                                 const char *noun) {
    const struct timeline *timeline = linker->activity->timeline;
    uint32_t number = timeline->fibers ? timeline->fibers[event - timeline->events] : 0;
    bool has_name = *event->text && event->kind != UW_TRACE_FIBER_WAIT;
    g_autofree char *given = text_printable(has_name ? event->text : noun, -1, false);
    g_autofree char *name = g_strdup_printf(
        "%s.%zu", given, keys_add(linker->counts, key_mix_text(key_mix_text(0, noun), given), 1));
    struct named *subject = g_new0(struct named, 1);
    subject->name = g_intern_string(number ? evidence_fiber(timeline->evidence, number) : name);
    subject->is_resource = event->kind == UW_TRACE_OPEN;
    keys_put(linker->subjects, event->subject, subject);
    return subject;
}

// A handle may serve again after an end, and a spawn may have been overwritten.
static struct named *subject_of(struct linker *linker, const struct uw_trace_event *event) {
    bool is_new = event->kind == UW_TRACE_SPAWN || event->kind == UW_TRACE_FIBER_SPAWN;
    struct named *known = is_new ? NULL : keys_get(linker->subjects, event->subject);
    return known ? known : add_subject(linker, event, uw_trace_is_about_task(event->kind) ? "task" : "fiber");
}

static const char *object_of(const struct linker *linker, const struct uw_trace_event *event) {
    const struct timeline *timeline = linker->activity->timeline;
    if (!event->value) return NULL;
    if (timeline->evidence) return timeline->objects[event - timeline->events];
    const struct named *known =
        wait_is_on_address(event->text) ? NULL : keys_get(linker->subjects, event->value);
    return known ? known->name : !strcmp(event->text, "to lock") ? "a mutex" : NULL;
}

// Nothing in a steal says what it took, but that is what the thief runs next.
static void link_run(struct linker *linker, struct named *fiber, struct act *act) {
    struct act *steal = keys_get(linker->steals, act->event->thread);
    if (steal) steal->name = fiber->name, steal->is_routine = false;
    if (steal && steal->cause) steal->cause->name = fiber->name, steal->cause->is_routine = false;
    keys_put(linker->steals, act->event->thread, NULL);
    if (fiber->run && fiber->run->event->value != act->event->value)
        act->departure = fiber->departure ? fiber->departure : fiber->run;
    keys_put(linker->runs, act->event->thread, act->run = fiber->run = act);
    fiber->departure = NULL;
}

static void link_subject(struct linker *linker, struct act *act) {
    const struct uw_trace_event *event = act->event;
    struct named *subject = subject_of(linker, event);
    act->name = subject->name;
    if (event->kind == UW_TRACE_SPAWN || event->kind == UW_TRACE_FIBER_SPAWN) subject->readied = act;
    if (event->kind == UW_TRACE_POLL || event->kind == UW_TRACE_FIBER_RUN) {
        act->cause = subject->readied;
        subject->readied = NULL;
    }
    if (event->kind == UW_TRACE_FIBER_RUN) link_run(linker, subject, act);
    if (event->kind == UW_TRACE_FIBER_WAIT) act->object = object_of(linker, event);
    if (event->kind != UW_TRACE_FIBER_WAIT && event->kind != UW_TRACE_FIBER_END) return;
    subject->departure = act;
    if (act->run) act->run->next = act;
    keys_put(linker->runs, event->thread, NULL);
}

// Only its owner pushes on a deque. Of the scheduler's traffic, all that tells anything is a steal by
// another.
static void link_deque(struct linker *linker, struct act *act, GHashTable *owners, bool is_schedulers) {
    const struct act *push = keys_get(owners, act->event->subject);
    bool is_steal = act->event->kind == UW_TRACE_STEAL,
         is_own = push && push->event->thread == act->event->thread;
    act->is_routine = is_schedulers || (is_steal && is_own);
    if (is_steal && is_schedulers) keys_put(linker->steals, act->event->thread, push && !is_own ? act : NULL);
    act->victim = is_steal && push && !is_own ? push->event->thread : NO_THREAD;
}

void fiber_acts_link(struct activity *activity) {
    g_autoptr(GHashTable) subjects = keys_new(g_free), counts = keys_new(NULL), runs = keys_new(NULL),
                          steals = keys_new(NULL), owners = keys_new(NULL);
    struct linker linker = {activity, subjects, counts, runs, steals};
    bool has_fibers = false;
    FOR_EACH_ACT(act, activity) {
        has_fibers |= uw_trace_is_about_fiber(act->event->kind);
        if (act->event->kind == UW_TRACE_PUSH) keys_put(owners, act->event->subject, act);
    }
    FOR_EACH_ACT(act, activity) {
        const struct uw_trace_event *event = act->event;
        act->run = keys_get(runs, event->thread);
        if (uw_trace_is_about_fiber(event->kind) || uw_trace_is_about_task(event->kind))
            link_subject(&linker, act);
        if (event->kind == UW_TRACE_OPEN && has_fibers) add_subject(&linker, event, "resource");
        if (event->kind == UW_TRACE_PUSH) keys_put(owners, event->subject, act);
        if (event->kind == UW_TRACE_PUSH || event->kind == UW_TRACE_STEAL)
            link_deque(&linker, act, owners, has_fibers);
        struct named *woken = event->kind == UW_TRACE_WAKE ? keys_get(subjects, event->subject) : NULL;
        if (!woken || woken->is_resource) continue;
        act->name = woken->name;
        if (!woken->readied) woken->readied = act;
    }
}

static char *wait_text(const struct act *act) {
    char words[WAIT_WORDS_SIZE];
    if (!*act->event->text) return g_strconcat(act->name, " yields", NULL);
    wait_words(words, act->event->text, act->object);
    if (act->object) words[strlen(words) - strlen("{}")] = '\0';
    g_autofree char *printable = text_printable(words, -1, false);
    return g_strconcat(act->name, " ", printable, act->object, NULL);
}

char *fiber_act_text(const struct activity *activity, const struct act *act) {
    const struct uw_trace_event *event = act->event;
    g_autofree char *other = act->departure ? thread_label(activity, act->departure->event->thread)
                             : event->kind == UW_TRACE_STEAL ? thread_label(activity, act->victim)
                                                             : NULL;
    switch (event->kind) {
    case UW_TRACE_WAKE: return g_strconcat("wakes ", act->name, NULL);
    case UW_TRACE_SPAWN: return g_strconcat("spawns task ", act->name, NULL);
    case UW_TRACE_POLL: return g_strconcat("polls ", act->name, NULL);
    case UW_TRACE_TASK_END: return g_strconcat(act->name, " ends: ", status_text(event->value), NULL);
    case UW_TRACE_FIBER_SPAWN: return g_strconcat("spawns fiber ", act->name, NULL);
    case UW_TRACE_FIBER_RUN:
        return g_strconcat("runs ", act->name, other ? ", which moves from " : NULL, other, NULL);
    case UW_TRACE_FIBER_WAIT: return wait_text(act);
    case UW_TRACE_FIBER_END: return g_strconcat(act->name, " returns", NULL);
    case UW_TRACE_PUSH: return g_strconcat("queues ", act->name, NULL);
    default: return g_strconcat("steals ", act->name, " from ", other, NULL);
    }
}
