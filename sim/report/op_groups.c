#include "report/op_groups.h"

#include "report/keys.h"
#include "report/machine_groups.h"

enum {
    MOST_UNFOLDED = 16,
    MOST_SHOWN = 28,
    MOST_ALIKE = 3,   // groups whose ops differ only in their relatives, as the links of a chain do
    MOST_ROUTINE = 6, // beside a failure
    WHOLE_DEPTH = 6,  // an op that is no deeper comes with all its ancestors
};

struct chooser {
    const struct activity *activity;
    struct op_group *all;
    uint32_t count;
    GPtrArray *shown;
    GHashTable *alike; // how many are shown, by likeness
};

uint64_t op_duration(const struct activity *activity, const struct op *op) {
    uint64_t from_ns = op->first->event->time_ns;
    const struct act *end = op->completion ? op->completion : op->is_collected ? op->last : activity->end - 1;
    return MAX(end->event->time_ns, from_ns) - from_ns;
}

// The number of doorbells makes no difference, nor does which of several like machines it met.
static uint64_t likeness(const struct activity *activity, const struct op *op) {
    uint64_t key =
        key_mix(key_mix_text(op->first->event->code, op->first->event->text), op->first->event->kind);
    key = key_mix(key, op->source ? machine_likeness(op->source) : 0);
    for (const struct act *act = op->first; act; act = act->next)
        if (act->target) key = key_mix(key, machine_likeness(act->target));
    key = key_mix(key, op->completion ? op->completion->event->value + 1 : 0);
    return key_mix(key, !!op->cancel | !!op->doorbell << 1 | op->is_held << 2 | op->is_collected << 3 |
                            op->is_wanted << 4 | (op == activity->suspect_op) << 5);
}

// Level by level, so that all of an op's ancestors and their peers come before it.
static const struct op **order_by_depth(const GPtrArray *ops) {
    const struct op **order = g_new0(const struct op *, ops->len + 1);
    g_autofree const struct op **children = g_new0(const struct op *, ops->len + 1),
                               **siblings = g_new0(const struct op *, ops->len + 1);
    unsigned count = 0;
    for (unsigned i = 0; i < ops->len; i++) {
        const struct op *op = ops->pdata[i];
        if (!op->parent) order[count++] = op;
        if (op->parent) siblings[i] = children[op->parent->index], children[op->parent->index] = op;
    }
    for (unsigned i = 0; i < count; i++)
        for (const struct op *op = children[order[i]->index]; op; op = siblings[op->index])
            order[count++] = op;
    return order;
}

// An op's shape is its likeness and the set of its children's shapes.
static uint64_t *find_shapes(const struct activity *activity, const struct op **order, bool folds) {
    uint64_t *shapes = g_new0(uint64_t, activity->ops->len + 1);
    g_autoptr(GHashTable) seen = keys_new(NULL);
    for (unsigned i = activity->ops->len; i-- > 0;) {
        const struct op *op = order[i];
        g_assert(op); // parents form no cycle, so every op has its place
        uint64_t shape = shapes[op->index] =
            key_mix(shapes[op->index], folds ? likeness(activity, op) : op->index);
        if (op->parent && keys_add(seen, key_mix(op->parent->index, shape), 1) == 1)
            shapes[op->parent->index] += shape;
    }
    return shapes;
}

static void fold(struct chooser *chooser, bool folds) {
    const GPtrArray *ops = chooser->activity->ops;
    g_autofree const struct op **order = order_by_depth(ops);
    g_autofree uint64_t *shapes = find_shapes(chooser->activity, order, folds);
    g_autofree struct op_group **group_of = g_new0(struct op_group *, ops->len + 1);
    g_autoptr(GHashTable) groups = keys_new(NULL);
    for (unsigned i = 0; i < ops->len; i++) {
        const struct op *op = order[i];
        g_assert(op);
        struct op_group *parent = op->parent ? group_of[op->parent->index] : NULL;
        uint64_t key = key_mix(parent ? parent - chooser->all + 1 : 0, shapes[op->index]);
        struct op_group *group = keys_get(groups, key);
        if (!group) {
            keys_put(groups, key, group = &chooser->all[chooser->count++]);
            *group = (struct op_group){parent, op, UINT64_MAX, .depth = parent ? parent->depth + 1 : 0};
        }
        bool is_in_line = !parent || op->parent == parent->op,
             was_in_line = !parent || group->op->parent == parent->op;
        if (is_in_line && (!was_in_line || op->index > group->op->index)) group->op = op;
        uint64_t duration_ns = op_duration(chooser->activity, op);
        group->shortest_ns = MIN(group->shortest_ns, duration_ns);
        group->longest_ns = MAX(group->longest_ns, duration_ns);
        group->count++;
        group_of[op->index] = group;
    }
}

static bool is_new(struct chooser *chooser, const struct op_group *group) {
    return GPOINTER_TO_SIZE(keys_get(chooser->alike, likeness(chooser->activity, group->op))) < MOST_ALIKE;
}

static void show(struct chooser *chooser, struct op_group *group) {
    if (group->is_shown || !group->op->is_wanted) return;
    group->is_shown = true;
    g_ptr_array_add(chooser->shown, group);
    keys_add(chooser->alike, likeness(chooser->activity, group->op), 1);
}

static void show_with_ancestors(struct chooser *chooser, struct op_group *group) {
    struct op_group *at = group;
    for (; at && group->depth - at->depth <= WHOLE_DEPTH; at = at->parent) {
        if (at != group && group->depth > WHOLE_DEPTH && !is_new(chooser, at)) break;
        show(chooser, at);
    }
    while (at && at->parent) at = at->parent;
    if (at) show(chooser, at);
}

static int compare_latest_first(const void *one, const void *other) {
    const struct act *first = (*(struct op_group *const *)one)->op->last,
                     *second = (*(struct op_group *const *)other)->op->last;
    return (first < second) - (first > second);
}

// `trace` is 0 for any.
static void show_some(struct chooser *chooser, const GPtrArray *candidates, enum fate fate, uint64_t trace,
                      unsigned room) {
    unsigned limit = MIN(chooser->shown->len + room, MOST_SHOWN);
    for (unsigned i = 0; i < candidates->len && chooser->shown->len < limit; i++) {
        struct op_group *group = candidates->pdata[i];
        if (!group->is_shown && op_fate(group->op) == fate &&
            (!trace || group->op->first->event->trace == trace) && is_new(chooser, group))
            show_with_ancestors(chooser, group);
    }
}

static void choose(struct chooser *chooser, bool folds) {
    const struct op *suspect = chooser->activity->suspect_op;
    g_autoptr(GPtrArray) candidates = g_ptr_array_new();
    uint32_t depth = 0;
    for (struct op_group *group = chooser->all; group < chooser->all + chooser->count; group++) {
        if (!group->op->is_wanted) continue;
        g_ptr_array_add(candidates, group);
        depth = MAX(depth, group->depth);
        if (group->op == suspect) show_with_ancestors(chooser, group);
    }
    if (!folds || (candidates->len <= (suspect ? MOST_UNFOLDED : MOST_SHOWN) && depth <= WHOLE_DEPTH)) {
        for (unsigned i = 0; i < candidates->len; i++) show(chooser, candidates->pdata[i]);
        return;
    }
    g_ptr_array_sort(candidates, compare_latest_first);
    for (enum fate fate = 0; suspect && fate <= FATE_DONE; fate++)
        show_some(chooser, candidates, fate, suspect->first->event->trace, MOST_SHOWN / 4);
    // Each kind of trouble gets a share before any gets the rest.
    for (enum fate fate = 0; fate < FATE_DONE; fate++)
        show_some(chooser, candidates, fate, 0, MOST_SHOWN / 5);
    show_some(chooser, candidates, FATE_DONE, 0, MOST_ALIKE);
    if (suspect) return; // other ops were merely under way
    for (enum fate fate = 0; fate < FATE_DONE; fate++) show_some(chooser, candidates, fate, 0, MOST_SHOWN);
    show_some(chooser, candidates, FATE_DONE, 0, chooser->activity->failure ? MOST_ROUTINE : MOST_SHOWN);
}

static int compare_by_start(const void *one, const void *other) {
    uint32_t first = (*(struct op_group *const *)one)->op->index,
             second = (*(struct op_group *const *)other)->op->index;
    return (first > second) - (first < second);
}

static void list_below(GPtrArray *list, const GPtrArray *shown, const struct op_group *above) {
    for (unsigned i = 0; i < shown->len; i++) {
        struct op_group *group = shown->pdata[i];
        if (group->above != above) continue;
        g_ptr_array_add(list, group);
        list_below(list, shown, group);
    }
}

struct op_groups op_groups_choose(const struct activity *activity) {
    g_autoptr(GPtrArray) shown = g_ptr_array_new();
    g_autoptr(GHashTable) alike = keys_new(NULL);
    struct op_groups groups = {.all = g_new0(struct op_group, activity->ops->len + 1),
                               .shown = g_ptr_array_new()};
    struct chooser chooser = {activity, groups.all, 0, shown, alike};
    for (unsigned i = 0; i < activity->ops->len; i++)
        groups.wanted += ((struct op *)activity->ops->pdata[i])->is_wanted;
    fold(&chooser, groups.wanted > MOST_UNFOLDED);
    choose(&chooser, groups.wanted > MOST_UNFOLDED);
    for (struct op_group *group = groups.all; group < groups.all + chooser.count; group++) {
        if (group->parent) group->above = group->parent->is_shown ? group->parent : group->parent->above;
        if (group->is_shown) groups.folded += group->count - 1;
        if (group->is_shown || !group->op->is_wanted) continue;
        groups.hidden[op_fate(group->op)] += group->count;
        if (group->above) group->above->hidden += group->count;
    }
    g_ptr_array_sort(shown, compare_by_start);
    list_below(groups.shown, shown, NULL);
    return groups;
}

void op_groups_free(struct op_groups *groups) {
    g_ptr_array_unref(groups->shown);
    g_free(groups->all);
}
