// Rings. A record is its number several times over, in plain memory, so a torn one shows.
#include "cast.h"

struct record {
    int words[3];
};

static uw_ring_op ring = {.op.name = "records"};
static uint64_t memory[UW_RING_BYTES(3, sizeof(struct record)) / 8];
static int total, written, received, newest;
static uw_overflow overflow;

static void set_up(size_t capacity, int records) {
    overflow = given("drop") ? UW_DROP_NEWEST : given("overwrite") ? UW_OVERWRITE_OLDEST : UW_HOLD_BACK;
    total = records;
    MUST(uw_ring_init(&ring, memory, UW_RING_BYTES(capacity, sizeof(struct record)), sizeof(struct record),
                      overflow));
}

// Returns whether there is more to write, and no need to wait.
static bool write_one(uw_machine self) {
    int number = written + 1;
    uw_status status =
        uw_ring_write(self, &ring, &(struct record){{number, number, number}}, sizeof(struct record));
    assert(status == UW_OK || (status == UW_FULL && overflow != UW_OVERWRITE_OLDEST));
    if (status && overflow == UW_HOLD_BACK) return false;
    return ++written < total;
}

static const struct record *read_one(void) {
    size_t size;
    const struct record *record = uw_ring_read(&ring, &size);
    if (!record) return NULL;
    assert(size == sizeof *record && record->words[0] > newest);
    assert(overflow != UW_HOLD_BACK || record->words[0] == newest + 1);
    newest = record->words[0];
    assert(record->words[1] == newest && record->words[2] == newest);
    received++;
    return record;
}

static void check_counts(void) {
    uw_ring_info stats = uw_ring_inspect(&ring);
    assert(written == total && stats.records + stats.dropped == (uint64_t)total);
    assert(stats.records == received + stats.overwritten &&
           stats.bytes == stats.records * sizeof(struct record));
    assert(overflow == UW_DROP_NEWEST || (!stats.dropped && newest == total));
    assert(overflow == UW_OVERWRITE_OLDEST || !stats.overwritten);
}

static struct roots hold_ring(void) {
    struct roots roots = new_roots(close_when_answered, hold);
    submit(roots.app, &ring, roots.platform);
    assert(uw_op_take(roots.platform, UW_SUBMISSIONS));
    return roots;
}

CASE(policy) {
    set_up(3, 12);
    struct roots roots = hold_ring();
    for (int round = 0; written < total; round++) {
        for (int i = 0; i < (round ? 8 : 4) && write_one(roots.platform); i++) continue;
        while (read_one()) uw_printf("%d ", newest);
        SAY("|");
    }
    check_counts();
    MUST(uw_machine_free(roots.platform));
}

CASE(lent_record) {
    set_up(2, 20);
    struct roots roots = hold_ring();
    write_one(roots.platform);
    const struct record *record = read_one();
    while (write_one(roots.platform)) assert(record->words[0] == 1 && record->words[2] == 1);
    MUST(uw_machine_free(roots.platform));
}

CASE(bad_arguments) {
    struct roots roots = hold_ring();
    size_t size = 1;
    assert(uw_ring_write(roots.platform, &ring, "", 0) == UW_INVALID_ARGUMENT && !uw_ring_read(&ring, &size));
    assert(!size && uw_ring_init(&ring, memory, sizeof memory, 4, UW_HOLD_BACK) == UW_BUSY);
    MUST(uw_machine_free(roots.platform));
    assert(uw_ring_init(NULL, memory, sizeof memory, 4, UW_HOLD_BACK) == UW_INVALID_ARGUMENT);
    assert(uw_ring_init(&ring, NULL, sizeof memory, 4, UW_HOLD_BACK) == UW_INVALID_ARGUMENT);
    assert(uw_ring_init(&ring, (char *)memory + 4, 100, 4, UW_HOLD_BACK) == UW_INVALID_ARGUMENT);
    assert(uw_ring_init(&ring, memory, UW_RING_BYTES(1, 4) - 1, 4, UW_HOLD_BACK) == UW_INVALID_ARGUMENT);
    assert(uw_ring_init(&ring, memory, sizeof memory, SIZE_MAX, UW_HOLD_BACK) == UW_INVALID_ARGUMENT);
    assert(uw_ring_init(&ring, memory, sizeof memory, 4, UW_HOLD_BACK + 1) == UW_INVALID_ARGUMENT);
    void *exact = malloc(UW_RING_BYTES(2, 5));
    MUST(uw_ring_init(&ring, exact, UW_RING_BYTES(2, 5), 5, UW_DROP_NEWEST));
    roots = hold_ring();
    assert(uw_ring_write(roots.platform, &ring, "sixsix", 6) == UW_INVALID_ARGUMENT);
    assert(uw_ring_write(roots.platform, &ring, NULL, 1) == UW_INVALID_ARGUMENT);
    assert(uw_ring_write(roots.platform, NULL, "", 0) == UW_INVALID_ARGUMENT);
    assert(!uw_ring_read(NULL, NULL) && !uw_ring_inspect(NULL).records);
    for (int lap = 0; lap < 3; lap++) {
        MUST(uw_ring_write(roots.platform, &ring, NULL, 0));
        MUST(uw_ring_write(roots.platform, &ring, "five", 5));
        assert(uw_ring_write(roots.platform, &ring, "", 1) == UW_FULL);
        assert(uw_ring_read(&ring, &size) && !size && !strcmp(uw_ring_read(&ring, NULL), "five"));
    }
    MUST(uw_machine_free(roots.platform));
    free(exact);
}

// The op stays open until the reader has seen the last record, where none can be lost. So it takes a
// doorbell to get that far.
static void produce(uw_machine self, void *state) {
    static bool is_holding;
    is_holding |= !!uw_op_take(self, UW_SUBMISSIONS);
    hold(self, state);
    if (!is_holding || written == total) return;
    while (write_one(self)) continue;
    if (written == total && overflow == UW_DROP_NEWEST) MUST(uw_op_complete(self, &ring.op, UW_OK));
}

static void consume(uw_machine self, void *state) {
    (void)state;
    bool is_over = uw_op_take(self, UW_COMPLETIONS);
    if (is_over || uw_op_take(self, UW_NOTIFICATIONS))
        while (read_one()) continue;
    if (is_over || newest == total) uw_machine_close(self);
}

CASE(stream) {
    set_up(2, 9);
    struct worker writer = new_worker(SPEC("writer", produce, NULL));
    uw_machine reader = uw_machine_new_app(uw_loop_default(), SPEC("reader", consume, NULL));
    submit(reader, &ring, writer.machine);
    start(&writer);
    await_end(reader);
    stop(&writer);
    check_counts();
}

CASE(channel) {
    set_up(2, 50);
    struct roots roots = new_roots(consume, produce);
    submit(roots.app, &ring, roots.platform);
    await_end(roots.app);
    MUST(uw_machine_free(roots.platform));
    check_counts();
}

static void *write_all(void *writer) {
    while (write_one(*(uw_machine *)writer)) continue;
    return NULL;
}

static int writer_ticks;

static void count_and_hold(uw_machine self, void *state) {
    writer_ticks++;
    hold(self, state);
}

// Small enough to search in full: no loop turns while the two sides meet.
static void race(size_t capacity, int records, bool has_backlog) {
    set_up(capacity, records);
    struct worker writer = new_worker(SPEC("writer", count_and_hold, NULL));
    uw_machine reader = uw_machine_new_app(uw_loop_default(), SPEC("reader", close_when_answered, NULL));
    submit(reader, &ring, writer.machine);
    settle(writer.loop);
    if (has_backlog) write_one(writer.machine);
    pthread_create(&writer.thread, NULL, write_all, &writer.machine);
    assert(read_one() || !has_backlog);
    read_one();
    pthread_join(writer.thread, NULL);
    for (;;) {
        while (read_one()) continue;
        if (written == total) break;
        writer_ticks = 0;
        settle(writer.loop);
        assert(writer_ticks);
        write_all(&writer.machine);
    }
    check_counts();
    MUST(uw_machine_free(writer.machine));
    MUST(uw_machine_free(reader));
    MUST(uw_loop_free(writer.loop));
}

CASE(race_in_one_cell) {
    race(1, 4, false);
}

CASE(race_in_two_cells) {
    race(2, 5, false);
}

CASE(race_with_backlog) {
    race(2, 5, true);
}
