// A loop that waits has no end of schedules. But if one round changed nothing outside the thread,
// and left its registers and stack as they were, then any schedule with that round in it is as good
// as one without. The thread rests, and the search reaches its loop's exit by other orders.
#include <string.h>
#include <unwind.h>

#include "core/image.h"
#include "search/tree.h"

enum { HEAD_TABLE_SIZE = 4093, LONGEST_ROUND = 256, MOST_ROUNDS = 24 };

// Fingerprints are dear, so they are taken only where some thread has been seen to come back.
static bool loop_heads[HEAD_TABLE_SIZE];

static _Unwind_Reason_Code hash_program_frame(struct _Unwind_Context *context, void *result) {
    static const int callee_saved[] = {3, 6, 12, 13, 14, 15}; // DWARF's rbx, rbp and r12 to r15
    if (!image_has_code(_Unwind_GetIP(context))) return _URC_NO_REASON;
    uint64_t hash = 1;
    for (size_t i = 0; i < sizeof callee_saved / sizeof *callee_saved; i++)
        hash = hash_add(hash, _Unwind_GetGR(context, callee_saved[i]));
    const uint64_t *end = (const uint64_t *)stack_end(sim.current->stack_slot);
    for (const uint64_t *word = (const uint64_t *)_Unwind_GetCFA(context); word < end; word++)
        hash = hash_add(hash, *word);
    *(uint64_t *)result = hash | 1;
    return _URC_END_OF_STACK;
}

// The step's own operands have left the program's registers, so they are added in.
uint64_t take_fingerprint(void) {
    uint64_t hash = 0;
    _Unwind_Backtrace(hash_program_frame, &hash);
    return hash ? hash_add(hash, sim.current->operands) | 1 : 0;
}

bool note_arrival(struct path *path, int32_t index) {
    struct node *nodes = path->nodes, *node = &nodes[index];
    const struct thread *thread = sim.current;
    if (thread->is_resting) {
        node->rests = true;
        return false;
    }
    bool *is_head = &loop_heads[thread->pc % HEAD_TABLE_SIZE];
    node->arrival = hash_add(hash_add(thread->pc, thread->op.address), thread->op.kind);
    node->fingerprint = *is_head ? take_fingerprint() : 0;
    uint32_t rounds = 0, length = 0;
    for (const struct node *later = node;
         !later->had_effect && later->previous != NO_NODE && length++ < LONGEST_ROUND;) {
        later = &nodes[later->previous];
        if (may_have_woken(path, (int32_t)(later - nodes), index)) break;
        if (later->arrival != node->arrival) continue;
        if (!*is_head) node->fingerprint = take_fingerprint();
        *is_head = true;
        length = 0;
        node->rests =
            (node->fingerprint && later->fingerprint == node->fingerprint) || ++rounds == MOST_ROUNDS;
        if (node->rests) break;
    }
    return rounds < MOST_ROUNDS;
}
