#include "report/machine_groups.h"

#include "report/keys.h"

enum { MOST_UNFOLDED = 12, MOST_SHOWN = 20, MOST_THREADS = 6, WHOLE_DEPTH = 4 };

// What sets a machine apart from others of its name.
enum mark { WANTED = 1, TROUBLED = 2, CHOSEN = 4, SUSPECT = 8 };

struct chooser {
    const struct activity *activity;
    struct machine_groups *groups;
    uint8_t *marks;                  // by machine
    struct machine_group **group_of; // likewise
    GHashTable *traffic, *names;
    unsigned shown, threads_shown;
};

uint64_t machine_likeness(const struct machine *machine) {
    uint64_t key = machine->role;
    for (const char *at = machine->name; *at; at++)
        if (!g_ascii_isdigit(*at)) key = key_mix(key, (unsigned char)*at);
    return key;
}

static void mark(struct chooser *chooser, const struct machine *machine, enum mark marks) {
    if (machine) chooser->marks[machine->index] |= marks;
}

// Returns how many are wanted.
static unsigned mark_machines(struct chooser *chooser) {
    const struct activity *activity = chooser->activity;
    const struct op *suspect = activity->suspect_op;
    FOR_EACH_ACT(act, activity) {
        if (act->op ? !act->op->is_wanted : !act->is_wanted) continue;
        enum mark marks = WANTED | (act->op && op_fate(act->op) <= FATE_FAILED ? TROUBLED : 0) |
                          (suspect && act->op == suspect ? CHOSEN : 0);
        mark(chooser, act->actor, marks);
        mark(chooser, act->target, marks);
    }
    mark(chooser, activity->suspect_machine, SUSPECT);
    unsigned wanted = 0;
    for (unsigned i = activity->machines->len; i-- > 0;) {
        const struct machine *machine = activity->machines->pdata[i];
        if (!filter_is_set(&activity->filter)) mark(chooser, machine, WANTED);
        if (machine->is_chosen) mark(chooser, machine, WANTED | CHOSEN);
        mark(chooser, machine->parent, chooser->marks[i] & WANTED);
        wanted += chooser->marks[i] & WANTED;
    }
    return wanted;
}

// Threads are alike if they have the same kinds of machine.
static GHashTable *group_threads(struct chooser *chooser, const uint64_t *kinds) {
    const GPtrArray *machines = chooser->activity->machines;
    g_autoptr(GHashTable) seen = keys_new(NULL), shapes = keys_new(NULL), by_shape = keys_new(NULL);
    for (unsigned i = 0; i < machines->len; i++) {
        uint32_t thread = ((struct machine *)machines->pdata[i])->thread;
        if (keys_add(seen, key_mix(kinds[i], thread), 1) == 1) keys_add(shapes, thread, kinds[i]);
    }
    GHashTable *by_thread = keys_new(NULL);
    for (unsigned i = 0; i < machines->len; i++) {
        uint32_t thread = ((struct machine *)machines->pdata[i])->thread;
        if (keys_get(by_thread, thread)) continue;
        uint64_t shape = g_hash_table_size(shapes) > MOST_THREADS / 2 ? keys_add(shapes, thread, 0) : thread;
        struct thread_group *group = keys_get(by_shape, shape);
        if (!group) {
            keys_put(by_shape, shape, group = g_new0(struct thread_group, 1));
            group->thread = thread;
            g_ptr_array_add(chooser->groups->threads, group);
        }
        group->count++;
        keys_put(by_thread, thread, group);
    }
    return by_thread;
}

static void fold(struct chooser *chooser, bool folds) {
    const GPtrArray *machines = chooser->activity->machines;
    g_autofree uint64_t *kinds = g_new(uint64_t, machines->len + 1);
    for (unsigned i = 0; i < machines->len; i++) {
        const struct machine *machine = machines->pdata[i];
        kinds[i] = key_mix(key_mix(machine->parent ? kinds[machine->parent->index] : 0, chooser->marks[i]),
                           folds ? machine_likeness(machine) : i);
    }
    g_autoptr(GHashTable) threads_of = group_threads(chooser, kinds), groups = keys_new(NULL);
    for (unsigned i = 0; i < machines->len; i++) {
        const struct machine *machine = machines->pdata[i];
        struct thread_group *threads = keys_get(threads_of, machine->thread);
        struct machine_group *group = keys_get(groups, key_mix(kinds[i], threads->thread)),
                             *parent = machine->parent ? chooser->group_of[machine->parent->index] : NULL;
        if (!group) {
            keys_put(groups, key_mix(kinds[i], threads->thread), group = g_new(struct machine_group, 1));
            *group = (struct machine_group){machine,
                                            parent,
                                            .threads = threads,
                                            .index = chooser->groups->groups->len,
                                            .depth = parent ? parent->depth + 1 : 0,
                                            .is_wanted = chooser->marks[i] & WANTED};
            g_ptr_array_add(chooser->groups->groups, group);
        }
        if (parent) parent->has_children = true;
        group->count++;
        group->gone += machine->is_gone;
        group->closing += machine->is_closing && !machine->is_gone;
        chooser->group_of[i] = group;
    }
}

static int compare_groups(const void *one, const void *other, void *marks) {
    const struct machine_group *groups[] = {*(void *const *)one, *(void *const *)other};
    uint64_t ranks[2];
    for (int i = 0; i < 2; i++)
        ranks[i] = (uint64_t)((uint8_t *)marks)[groups[i]->machine->index] << 56 | groups[i]->ops;
    return (ranks[0] < ranks[1]) - (ranks[0] > ranks[1]);
}

static void show(struct chooser *chooser, struct machine_group *group) {
    chooser->shown += !group->is_shown;
    chooser->threads_shown += !group->threads->is_shown;
    group->is_shown = group->threads->is_shown = true;
}

static void show_with_ancestors(struct chooser *chooser, struct machine_group *group) {
    for (struct machine_group *at = group; at && !at->is_shown; at = at->parent)
        if (group->depth <= WHOLE_DEPTH || at->depth + 1 >= group->depth || !at->depth) show(chooser, at);
}

static void choose(struct chooser *chooser, bool folds) {
    struct machine_groups *groups = chooser->groups;
    g_autoptr(GPtrArray) candidates = g_ptr_array_new();
    FOR_EACH_ACT(act, chooser->activity) {
        if (!act->is_wanted || !act->actor) continue;
        chooser->group_of[act->actor->index]->ticks += act->event->kind == UW_TRACE_TICK;
        chooser->group_of[act->actor->index]->ops += act->op != NULL;
    }
    g_ptr_array_extend(candidates, groups->groups, NULL, NULL);
    g_ptr_array_sort_with_data(candidates, compare_groups, chooser->marks);
    for (unsigned i = 0; i < candidates->len && chooser->shown < MOST_SHOWN; i++) {
        struct machine_group *group = candidates->pdata[i];
        bool is_mere_link = group->depth > WHOLE_DEPTH && group->has_children && !group->machine->is_chosen &&
                            group->machine != chooser->activity->suspect_machine;
        bool has_room = group->threads->is_shown || chooser->threads_shown < MOST_THREADS;
        if (group->is_wanted && !folds) show(chooser, group);
        if (group->is_wanted && has_room && !is_mere_link) show_with_ancestors(chooser, group);
    }
    for (unsigned i = 0; i < groups->groups->len; i++) {
        struct machine_group *group = groups->groups->pdata[i];
        if (group->parent) group->above = group->parent->is_shown ? group->parent : group->parent->above;
        if (group->is_wanted && !group->is_shown) groups->rest.count += group->count;
    }
}

static void add_to_tally(struct tally *tally, const struct activity *activity, const struct op *op,
                         uint64_t doorbells) {
    tally->ops++;
    tally->doorbells += doorbells;
    tally->cancels += op->cancel && op->cancel->is_wanted;
    tally->unfinished += op_fate(op) == FATE_UNFINISHED;
    tally->has_suspect |= op == activity->suspect_op;
    if (op_fate(op) != FATE_FAILED) return;
    tally->errors++;
    tally->has_other_errors |=
        tally->error && tally->error->completion->event->value != op->completion->event->value;
    tally->error = op;
}

static struct machine_group *shown_for(struct chooser *chooser, const struct machine *machine) {
    struct machine_group *group = machine ? chooser->group_of[machine->index] : NULL;
    return group && group->is_shown ? group : &chooser->groups->rest;
}

static void add_hop(struct chooser *chooser, const struct op *op, const struct machine *sender,
                    const struct machine *receiver, uint64_t doorbells) {
    struct machine_group *from = shown_for(chooser, sender), *to = shown_for(chooser, receiver);
    if (!sender || !receiver || (!from->machine && !to->machine)) return;
    uint64_t key = key_mix((uintptr_t)from, (uintptr_t)to);
    struct traffic *traffic = keys_get(chooser->traffic, key);
    if (!traffic) {
        keys_put(chooser->traffic, key, traffic = g_new(struct traffic, 1));
        *traffic = (struct traffic){from, to, .names = g_array_new(false, false, sizeof(struct named_count))};
        g_ptr_array_add(chooser->groups->traffic, traffic);
    }
    add_to_tally(&traffic->tally, chooser->activity, op, doorbells);
    const struct uw_trace_event *event = op->first->event;
    key = *event->text ? key_mix_text(key, event->text) : ~key_mix(key, event->code);
    size_t place = GPOINTER_TO_SIZE(keys_get(chooser->names, key));
    if (!place)
        place = keys_add(chooser->names, key,
                         g_array_append_vals(traffic->names, &(struct named_count){op, 0}, 1)->len);
    g_array_index(traffic->names, struct named_count, place - 1).count++;
}

static void add_op(struct chooser *chooser, const struct op *op) {
    bool is_whole = op->first->event->kind == UW_TRACE_OP_SUBMIT;
    uint64_t doorbells = 0;
    for (const struct act *act = op->first; act; act = act->next)
        doorbells += act->is_wanted && act->event->kind == UW_TRACE_OP_DOORBELL;
    for (const struct act *act = op->first; act; act = act->next)
        if (act->target) add_hop(chooser, op, act->actor, act->target, doorbells);
    if (op->hop) return;
    if (is_whole)
        add_to_tally(&shown_for(chooser, op->source)->unsent, chooser->activity, op, doorbells);
    else // its hops were overwritten, but its two ends may be known
        add_hop(chooser, op, op->source, op->holder, doorbells);
}

static int compare_names(const void *one, const void *other) {
    const struct named_count *first = one, *second = other;
    return (first->count < second->count) - (first->count > second->count);
}

static int compare_traffic(const void *one, const void *other) {
    const struct traffic *both[] = {*(void *const *)one, *(void *const *)other};
    uint64_t ranks[2];
    for (int i = 0; i < 2; i++) {
        const struct tally *tally = &both[i]->tally;
        ranks[i] = (uint64_t)(2 * tally->has_suspect + (tally->errors || tally->unfinished)) << 56 |
                   (tally->ops + tally->doorbells);
    }
    return (ranks[0] < ranks[1]) - (ranks[0] > ranks[1]);
}

static void free_traffic(void *traffic) {
    g_array_unref(((struct traffic *)traffic)->names);
    g_free(traffic);
}

struct machine_groups *machine_groups_choose(const struct activity *activity) {
    struct machine_groups *groups = g_new(struct machine_groups, 1);
    *groups = (struct machine_groups){g_ptr_array_new_with_free_func(g_free),
                                      g_ptr_array_new_with_free_func(g_free),
                                      .traffic = g_ptr_array_new_with_free_func(free_traffic)};
    g_autofree uint8_t *marks = g_new0(uint8_t, activity->machines->len + 1);
    g_autofree struct machine_group **group_of = g_new0(struct machine_group *, activity->machines->len + 1);
    g_autoptr(GHashTable) traffic = keys_new(NULL), names = keys_new(NULL);
    struct chooser chooser = {activity, groups, marks, group_of, traffic, names, 0, 0};
    bool folds = mark_machines(&chooser) > MOST_UNFOLDED;
    fold(&chooser, folds);
    choose(&chooser, folds);
    groups->rest.index = groups->groups->len;
    for (unsigned i = 0; i < activity->ops->len; i++)
        if (((struct op *)activity->ops->pdata[i])->is_wanted) add_op(&chooser, activity->ops->pdata[i]);
    g_ptr_array_sort(groups->traffic, compare_traffic);
    for (unsigned i = 0; i < groups->traffic->len; i++)
        g_array_sort(((struct traffic *)groups->traffic->pdata[i])->names, compare_names);
    return groups;
}

void machine_groups_free(struct machine_groups *groups) {
    g_ptr_array_unref(groups->threads);
    g_ptr_array_unref(groups->groups);
    g_ptr_array_unref(groups->traffic);
    g_free(groups);
}
