#include "report/episodes.h"

#include <string.h>

#include "report/activity_text.h"
#include "report/keys.h"
#include "report/machine_groups.h"

enum {
    MOST_SHOWN = 40,
    MOST_ALIKE = 2,
    LAST_KEPT = 8,

    REMEMBERED = 8,
    PAUSE_NS = 1000000
};

struct chooser {
    const struct activity *activity;
    struct episodes *episodes;
    GHashTable *alike; // how many are shown, by likeness
    unsigned shown;
    const struct episode *latest; // that an act was added to
};

// What a thread is in the middle of.
struct open_episode {
    uint32_t number;
    uint64_t recent[REMEMBERED]; // the likenesses of its acts, so that a loop in it counts once
};

uint64_t act_likeness(const struct act *act) {
    const struct uw_trace_event *event = act->event;
    bool value_tells = event->kind == UW_TRACE_OP_TAKE || event->kind == UW_TRACE_OP_COMPLETE ||
                       event->kind == UW_TRACE_CALLBACK || event->kind == UW_TRACE_WAIT;
    uint64_t key = key_mix(key_mix(event->kind, event->code), value_tells ? event->value : 0);
    if (act->op || !act->actor) key = key_mix_text(key, event->text);
    // Fibers of one name are alike, but a move is worth seeing.
    g_autofree char *stem =
        act->name ? g_strndup(act->name, (gsize)(strrchr(act->name, '.') - act->name)) : NULL;
    if (stem) key = key_mix(key_mix_text(key, stem), act->departure != NULL);
    if (act->actor) key = key_mix(key, machine_likeness(act->actor));
    return act->target ? key_mix(key, machine_likeness(act->target)) : key;
}

struct episode *episode_of(const struct episodes *episodes, const struct activity *activity,
                           const struct act *act) {
    uint32_t number = act ? episodes->number_of[act - activity->acts] : 0;
    return number ? &g_array_index(episodes->all, struct episode, number - 1) : NULL;
}

static const struct act *tick_of(const struct act *act) {
    return act->event->kind == UW_TRACE_TICK ? act : act->tick;
}

static bool continues(const struct chooser *chooser, const struct episode *episode, const struct act *act) {
    const struct episode *cause = episode_of(chooser->episodes, chooser->activity, act->cause);
    const struct episode *departure = episode_of(chooser->episodes, chooser->activity, act->departure);
    if (tick_of(episode->first) != tick_of(act) || act->event->kind == UW_TRACE_CALLBACK ||
        act->event->kind == UW_TRACE_POLL || (cause && cause > episode) ||
        (departure && departure > episode) || episode->first->run != act->run)
        return false;
    // Nothing marks the end of a callback or the start of a wait, so a pause or another thread ends it.
    return act->tick || act->run ||
           (act->event->kind != UW_TRACE_WAIT && episode->last->event->kind != UW_TRACE_WAIT &&
            episode == chooser->latest && act->event->time_ns - episode->last->event->time_ns < PAUSE_NS);
}

enum fate act_fate(const struct act *act) {
    if (!act->op) return FATE_DONE;
    enum fate fate = op_fate(act->op);
    return act == (fate == FATE_UNFINISHED ? act->op->last : act->op->completion) ? fate : FATE_DONE;
}

static void add_act(struct chooser *chooser, struct open_episode *open, const struct act *act) {
    GArray *all = chooser->episodes->all;
    if (!open->number || !continues(chooser, &g_array_index(all, struct episode, open->number - 1), act))
        *open = (struct open_episode){
            .number = g_array_append_vals(all, &(struct episode){act, .fate = FATE_DONE}, 1)->len};
    struct episode *episode = &g_array_index(all, struct episode, open->number - 1);
    chooser->episodes->number_of[act - chooser->activity->acts] = open->number;
    episode->last = act;
    chooser->latest = episode;
    episode->events++;
    episode->fate = MIN(episode->fate, act_fate(act));
    episode->has_travel |= act->departure || (act->name && act->victim != NO_THREAD);
    episode->has_suspect |= act->op && act->op == chooser->activity->suspect_op;
    uint64_t likeness = act_likeness(act);
    for (int i = 0; i < REMEMBERED; i++) {
        if (open->recent[i] == likeness) return;
        if (open->recent[i]) continue;
        open->recent[i] = likeness;
        episode->likeness += likeness;
        return;
    }
}

static void cut(struct chooser *chooser) {
    g_autoptr(GHashTable) threads = keys_new(g_free);
    FOR_EACH_ACT(act, chooser->activity) {
        if (!act->is_wanted || !act_has_text(act)) continue;
        struct open_episode *open = keys_get(threads, act->event->thread);
        if (!open) keys_put(threads, act->event->thread, open = g_new0(struct open_episode, 1));
        add_act(chooser, open, act);
    }
    chooser->episodes->thread_count = g_hash_table_size(threads);
}

static bool find_lane(struct episodes *episodes, uint32_t thread) {
    for (uint32_t lane = 0; lane < episodes->lane_count; lane++)
        if (episodes->lanes[lane] == thread) return true;
    if (episodes->lane_count == MOST_LANES) return false;
    uint32_t lane = episodes->lane_count++;
    for (; lane && episodes->lanes[lane - 1] > thread; lane--)
        episodes->lanes[lane] = episodes->lanes[lane - 1];
    episodes->lanes[lane] = thread;
    return true;
}

static bool show(struct chooser *chooser, struct episode *episode) {
    if (!episode || episode->is_shown || chooser->shown == MOST_SHOWN ||
        !find_lane(chooser->episodes, episode->first->event->thread))
        return false;
    episode->is_shown = true;
    chooser->shown++;
    keys_add(chooser->alike, episode->likeness, 1);
    return true;
}

// With the episode on another thread that it last heard from.
static void show_with_cause(struct chooser *chooser, struct episode *episode) {
    if (!show(chooser, episode)) return;
    show(chooser, episode_of(chooser->episodes, chooser->activity, episode->first->departure));
    for (const struct act *act = episode->last + 1; act-- > episode->first;) {
        if (episode_of(chooser->episodes, chooser->activity, act) != episode || !act->cause ||
            act->cause->event->thread == act->event->thread)
            continue;
        show(chooser, episode_of(chooser->episodes, chooser->activity, act->cause));
        return;
    }
}

enum interest { SUSPECT, LAST, TROUBLE, TRAVEL, NOVEL };

static void show_some(struct chooser *chooser, enum interest interest, unsigned room) {
    GArray *all = chooser->episodes->all;
    unsigned limit = MIN(chooser->shown + room, MOST_SHOWN);
    unsigned most_alike = interest == LAST ? room / 2 : MOST_ALIKE;
    for (unsigned i = all->len; i-- > 0 && chooser->shown < limit;) {
        struct episode *episode = &g_array_index(all, struct episode, i);
        if ((interest == SUSPECT && !episode->has_suspect) ||
            (interest == TROUBLE && episode->fate == FATE_DONE) ||
            (interest == TRAVEL && !episode->has_travel))
            continue;
        if (GPOINTER_TO_SIZE(keys_get(chooser->alike, episode->likeness)) < most_alike)
            show_with_cause(chooser, episode);
    }
}

static void count_hidden_alike(const GArray *all) {
    g_autoptr(GHashTable) firsts = keys_new(NULL);
    struct episode *begin = (void *)all->data;
    for (unsigned i = all->len; i-- > 0;)
        if (begin[i].is_shown) keys_put(firsts, begin[i].likeness, &begin[i]);
    for (unsigned i = 0; i < all->len; i++) {
        struct episode *first = begin[i].is_shown ? NULL : keys_get(firsts, begin[i].likeness);
        if (first) first->hidden_alike++;
    }
}

struct episodes episodes_choose(const struct activity *activity) {
    struct episodes episodes = {.all = g_array_new(false, false, sizeof(struct episode)),
                                .number_of = g_new0(uint32_t, activity->timeline->count + 1)};
    g_autoptr(GHashTable) alike = keys_new(NULL);
    struct chooser chooser = {activity, &episodes, alike, 0, NULL};
    cut(&chooser);
    if (activity->failure) find_lane(&episodes, activity->failed_thread);
    show_some(&chooser, SUSPECT, MOST_SHOWN / 3);
    show_some(&chooser, TROUBLE, MOST_SHOWN / 4);
    show_some(&chooser, TRAVEL, MOST_SHOWN / 4);
    show_some(&chooser, LAST, episodes.all->len <= MOST_SHOWN ? 2 * MOST_SHOWN : LAST_KEPT);
    show_some(&chooser, NOVEL, MOST_SHOWN);
    count_hidden_alike(episodes.all);
    return episodes;
}

void episodes_free(struct episodes *episodes) {
    g_array_unref(episodes->all);
    g_free(episodes->number_of);
}
