// Source-set partial-order reduction: a schedule is worth another only where two conflicting steps
// could swap, and then one thread that starts the swapped order is enough.
#include <string.h>

#include "search/tree.h"

static bool comes_before(const struct node *nodes, int32_t earlier, const uint32_t *clock) {
    return clock[nodes[earlier].thread] > (uint32_t)earlier;
}

// Of the steps between the two that need not wait for `earlier`, and then `later`: the threads whose
// first such step waits for none of the others.
static thread_set first_movers(const struct path *path, int32_t earlier, int32_t later) {
    const struct node *nodes = path->nodes;
    int32_t first_of[MAX_EXPLORED_THREADS];
    thread_set seen = 0, movers = 0;
    for (int32_t index = earlier + 1; index <= later; index++) {
        const struct node *node = &nodes[index];
        if (seen & only(node->thread) || (index < later && comes_before(nodes, earlier, node->clock)))
            continue;
        bool waits = false;
        for (thread_set rest = seen; rest && !waits; rest &= rest - 1)
            waits = comes_before(nodes, first_of[__builtin_ctzll(rest)], node->clock);
        if (!waits) movers |= only(node->thread);
        seen |= only(node->thread);
        first_of[node->thread] = index;
    }
    return movers;
}

static void want_thread(struct node *node, uint32_t thread) {
    node->wanted |= node->enabled & only(thread) ? only(thread) : node->enabled;
}

// Under a bound, the other order may be out of reach from here and yet be free where the turn began.
void want_before(struct path *path, int32_t earlier, uint32_t thread) {
    struct node *nodes = path->nodes;
    want_thread(&nodes[earlier], thread);
    if (!is_bounded()) return;
    while (earlier && nodes[earlier - 1].thread == nodes[earlier].thread) earlier--;
    want_thread(&nodes[earlier], thread);
}

static void want_reversal(struct path *path, int32_t earlier, int32_t later) {
    struct node *node = &path->nodes[earlier];
    thread_set movers = first_movers(path, earlier, later) & node->enabled;
    if (!movers || movers & (node->wanted | node->asleep)) return;
    thread_set own = only(path->nodes[later].thread);
    node->wanted |= movers & own ? own : movers & -movers;
}

// A step that waits cannot move before what let it go on, but may move before something earlier:
// a lock before the other thread's lock, not before its unlock.
static void reverse_blocking(struct path *path, int32_t later, int32_t from, const uint32_t *own_clock) {
    const struct node *nodes = path->nodes, *node = &nodes[later];
    const struct footprint object = {1, false, {{node->address, node->address + 1, false}}};
    for (int32_t index = from; index != NO_NODE && !comes_before(nodes, index, own_clock);
         index = nodes[index].previous) {
        const struct node *other = &nodes[index];
        if (!footprints_conflict(&other->footprint, &node->footprint)) continue;
        // If `other` wrote the object, so did whatever let the thread go on, and that cannot come first.
        bool was_blocked = node->previous < index && !(other->enabled & only(node->thread)) &&
                           footprints_conflict(&other->footprint, &object);
        bool releases = other->op == OP_UNLOCK && other->address == node->address;
        if (was_blocked || (node->op == OP_LOCK && releases) ||
            (node->op == OP_JOIN && other->op != OP_CANCEL))
            continue;
        want_reversal(path, index, later);
        if (other->op == node->op && other->address == node->address) return;
    }
}

// Equivalent orders differ in their preemptions, so no race may stand in for another.
static void reverse_within_bound(struct path *path, int32_t later, int32_t from, const uint32_t *own_clock) {
    struct node *nodes = path->nodes;
    for (int32_t index = from; index != NO_NODE && !comes_before(nodes, index, own_clock);
         index = nodes[index].previous)
        if (footprints_conflict(&nodes[index].footprint, &nodes[later].footprint))
            want_before(path, index, nodes[later].thread);
}

static void join(uint32_t *into, const uint32_t *from, uint32_t count) {
    for (uint32_t i = 0; i < count; i++)
        if (from[i] > into[i]) into[i] = from[i];
}

void reverse_races(struct path *path, int32_t index) {
    struct node *nodes = path->nodes, *node = &nodes[index];
    uint32_t own_clock[MAX_EXPLORED_THREADS] = {0};
    int32_t before = node->previous != NO_NODE ? node->previous : path->origin[node->thread];
    if (before != NO_NODE) memcpy(own_clock, nodes[before].clock, sizeof own_clock);
    memcpy(node->clock, own_clock, sizeof own_clock);
    node->clock[node->thread] = (uint32_t)index + 1;

    int32_t rivals[MAX_EXPLORED_THREADS]; // each other thread's last conflicting step
    uint32_t rival_count = 0;
    for (uint32_t thread = 0; thread < path->thread_count; thread++) {
        int32_t other = thread == node->thread ? NO_NODE : path->last[thread];
        for (; other != NO_NODE && !comes_before(nodes, other, own_clock); other = nodes[other].previous) {
            if (!footprints_conflict(&nodes[other].footprint, &node->footprint)) continue;
            rivals[rival_count++] = other;
            join(node->clock, nodes[other].clock, path->thread_count);
            break;
        }
    }
    for (uint32_t i = 0; i < rival_count; i++) {
        bool direct = true;
        for (uint32_t j = 0; j < rival_count; j++)
            direct &= i == j || !comes_before(nodes, rivals[i], nodes[rivals[j]].clock);
        if (is_bounded())
            reverse_within_bound(path, index, rivals[i], own_clock);
        else if (node->blocking)
            reverse_blocking(path, index, rivals[i], own_clock);
        else if (direct)
            want_reversal(path, rivals[i], index);
    }
}
