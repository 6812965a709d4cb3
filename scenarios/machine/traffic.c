// Three threads, each with both roots and two generations of children, that submit, hold, forward, ring,
// cancel and close at random. All of it is allowed, so any failure is the runtime's or a false alarm.
#include <sys/random.h>

#include "cast.h"

enum { THREADS = 3, EACH_THREAD = 4, ACTORS = THREADS * EACH_THREAD, OPS = 3, DEEDS = 12, MOST_HOPS = 3 };
enum { PLATFORM, APP, CHILD, GRANDCHILD };

struct errand {
    union {
        uw_op op;
        uw_timer_op timer;
        uw_ring_op ring;
    };
    uint64_t memory[UW_RING_BYTES(2, sizeof(int)) / 8];
    int hops, written, read; // the first two are its holder's
};

static struct actor {
    uw_machine machine;
    unsigned random;
    int deeds, submitted, finished, held_count;
    struct errand *own[OPS], *held[ACTORS * OPS];
} actors[ACTORS];

static unsigned pick(struct actor *actor, unsigned count) {
    actor->random = actor->random * 1664525 + 1013904223;
    return (actor->random >> 16) % count;
}

static uw_machine anyone(struct actor *actor) {
    return pick(actor, 8) ? actors[pick(actor, ACTORS)].machine : UW_DEFAULT_MACHINE;
}

static void send_errand(struct actor *actor, struct errand **slot) {
    struct errand *errand = calloc(1, sizeof *errand);
    if (pick(actor, 5))
        MUST(uw_ring_init(&errand->ring, errand->memory, sizeof errand->memory, sizeof(int), pick(actor, 3)));
    else
        errand->timer = UW_TIMER_OP(pick(actor, 2) ? 0 : UW_FOREVER);
    const uw_op *cause = actor->held_count ? &actor->held[0]->op : NULL;
    if (uw_op_submit(actor->machine, &errand->op, anyone(actor), cause)) {
        free(errand);
        return;
    }
    *slot = errand;
    actor->submitted++;
}

static void let_go(struct actor *actor, const uw_op *op) {
    int index = 0;
    while (&actor->held[index]->op != op) index++;
    actor->held[index] = actor->held[--actor->held_count];
}

static void pass_on(struct actor *actor, struct errand *errand, uw_machine destination) {
    let_go(actor, &errand->op);
    if (errand->hops++ > MOST_HOPS || uw_op_forward(actor->machine, &errand->op, destination))
        MUST(uw_op_complete(actor->machine, &errand->op, UW_OK));
}

static void work_on(struct actor *actor, struct errand *errand) {
    if (!pick(actor, 3)) {
        pass_on(actor, errand, pick(actor, 2) ? anyone(actor) : actor->machine);
    } else if (errand->op.code == UW_OP_TIMER) {
        MUST(uw_op_notify(actor->machine, &errand->op));
    } else {
        errand->written++;
        uw_ring_write(actor->machine, &errand->ring, &errand->written, sizeof(int));
    }
}

static void read_ring(struct errand *errand) {
    if (errand->op.code == UW_OP_TIMER) return;
    for (const int *record; (record = uw_ring_read(&errand->ring, NULL)); errand->read = *record)
        assert(*record > errand->read);
}

static void empty_port(struct actor *actor) {
    EACH(op, actor->machine, UW_SUBMISSIONS) {
        actor->held[actor->held_count++] = (struct errand *)op;
        if (op->destination.id != actor->machine.id && pick(actor, 4))
            pass_on(actor, (struct errand *)op, op->destination);
    }
    EACH(op, actor->machine, UW_CANCELLATIONS) pass_on(actor, (struct errand *)op, anyone(actor));
    if (pick(actor, 4)) EACH(op, actor->machine, UW_NOTIFICATIONS) read_ring((struct errand *)op);
    EACH(op, actor->machine, UW_COMPLETIONS) {
        read_ring((struct errand *)op);
        for (int i = 0; i < OPS; i++)
            if (actor->own[i] == (struct errand *)op) actor->own[i] = NULL;
        actor->finished++;
        free(op);
    }
}

static void act(uw_machine self, void *state) {
    struct actor *actor = state;
    empty_port(actor);
    if (actor->deeds++ >= DEEDS) {
        if ((actor - actors) % EACH_THREAD == PLATFORM) uw_machine_close(self);
        return;
    }
    struct errand **slot = &actor->own[pick(actor, OPS)];
    if (!*slot)
        send_errand(actor, slot);
    else if (!pick(actor, 3))
        MUST(uw_op_cancel(self, &(*slot)->op));
    for (int i = 0; i < 3 && actor->held_count; i++)
        work_on(actor, actor->held[pick(actor, actor->held_count)]);
    if (!pick(actor, 60)) uw_machine_close(anyone(actor));
    uw_machine_wake(self);
}

static void check_balance(void *state) {
    const struct actor *actor = state;
    assert(actor->submitted == actor->finished && !actor->held_count);
}

static void set_up(struct worker *worker, struct actor *family) {
    worker->loop = uw_loop_new();
    for (int role = PLATFORM; role <= GRANDCHILD; role++) {
        uw_machine_spec spec = {"actor", act, check_balance, &family[role]};
        family[role] = (struct actor){0};
        assert(getrandom(&family[role].random, sizeof(unsigned), 0) > 0);
        family[role].machine = role == PLATFORM ? uw_machine_new_platform(worker->loop, &spec)
                               : role == APP    ? uw_machine_new_app(worker->loop, &spec)
                                                : uw_machine_new_child(family[role - 1].machine, &spec);
    }
    worker->machine = family[PLATFORM].machine;
}

CASE(at_random) {
    struct worker workers[THREADS];
    for (int round = given("long") ? 300 : 1; round--;) {
        for (size_t i = 0; i < THREADS; i++) set_up(&workers[i], &actors[i * EACH_THREAD]);
        for (int i = 0; i < THREADS; i++) start(&workers[i]);
        for (int i = 0; i < THREADS; i++) join(&workers[i]);
    }
}
