// Each 8-byte word has a list of the accesses that a later one could still race with. An access
// removes the entries that happen before it and that it can stand in for.
//
// A word that many threads read would have an entry for each, and each read would pass them all. So a long
// list gets a summary, and an access that cannot conflict with what is behind that goes no further:
//
//   plain writes -> summary -> reads and atomic accesses, newest first
#include "memory/race.h"

#include <stdio.h>

#include "core/arena.h"
#include "core/failure.h"
#include "core/trace.h"
#include "guest/annotations.h"
#include "memory/order.h"
#include "memory/shadow.h"

enum { LONG_LIST = 8, SUMMARY = 0x80 };

struct access {
    uint32_t next;
    uint32_t epoch;
    union {
        struct {
            uint32_t pc, thread_id;
        };
        struct {
            uint32_t marks; // of all that is behind a summary; see marks_of
            uint32_t room;  // for more entries there, until they are thinned out
        };
    };
    uint16_t slot;
    uint8_t bytes; // a bit for each byte of the word
    uint8_t flags;
};

static struct access *accesses;
static size_t access_count, access_capacity;
static uint32_t unused; // a list of entries to use again

void races_reset(void) {
    access_count = SHADOW_FIRST_INDEX;
    unused = SHADOW_EMPTY;
}

static const char *noun_for(unsigned flags) {
    static const char *const nouns[] = {"read", "write", "atomic read", "atomic write"};
    return flags & ACCESS_FREE ? "free" : flags & ACCESS_SYNC ? "use" : nouns[flags];
}

static OUT_OF_LINE void report(uintptr_t word, unsigned bytes, unsigned flags, const struct access *earlier) {
    uintptr_t address = word + (unsigned)__builtin_ctz(bytes & earlier->bytes);
    if (annotations_excuse(address, earlier->slot, earlier->thread_id, earlier->epoch)) return;
    if (sim.on_race) {
        sim.on_race(sim.current->pc, earlier->pc);
        return;
    }
    char action[64];
    failure_begin(FAILURE_DATA_RACE, address, "nothing orders this %s of {} after another thread's %s",
                  noun_for(flags), noun_for(earlier->flags));
    snprintf(action, sizeof action, "makes the %s", noun_for(flags));
    failure_add_thread(sim.current, address, action);
    snprintf(action, sizeof action, "made the earlier %s", noun_for(earlier->flags));
    failure_add_past(earlier->thread_id, earlier->pc, trace_kept_stack(KEPT_EARLIER_ACCESS), address, action);
    failure_raise();
}

static inline bool conflict(unsigned one, unsigned other) {
    return (one | other) & ACCESS_WRITE && !(one & other & ACCESS_ATOMIC);
}

// Whether all that conflicts with an `old` access also conflicts with a `new` one.
static inline bool stands_in_for(unsigned new, unsigned old) {
    return (new &ACCESS_WRITE) >= (old & ACCESS_WRITE) && (new &ACCESS_ATOMIC) <= (old & ACCESS_ATOMIC);
}

static inline uint32_t take_entry(void) {
    uint32_t index = unused;
    if (index == SHADOW_EMPTY) {
        if (UNLIKELY(access_count == UINT32_MAX)) refuse("the schedule touched too much memory to check");
        RESERVE(accesses, access_capacity, access_count + 1);
        return (uint32_t)access_count++;
    }
    unused = accesses[index].next;
    return index;
}

static inline void drop_entry(uint32_t *link) {
    uint32_t index = *link;
    *link = accesses[index].next;
    accesses[index].next = unused;
    unused = index;
}

// A byte for each of the four kinds of access, with a bit for each byte of the word that was accessed so.
static inline uint32_t marks_of(unsigned bytes, unsigned flags) {
    return bytes << 8 * (flags & (ACCESS_WRITE | ACCESS_ATOMIC));
}

static inline uint32_t marks_in_conflict_with(unsigned bytes, unsigned flags) {
    uint32_t marks = 0;
    for (unsigned kind = 0; kind <= (ACCESS_WRITE | ACCESS_ATOMIC); kind++)
        if (conflict(flags, kind)) marks |= marks_of(bytes, kind);
    return marks;
}

static inline bool is_plain_write(unsigned flags) {
    return conflict(flags, flags);
}

// Leaves behind the summary only each thread's last access of each kind.
static OUT_OF_LINE void thin_out(struct access *summary) {
    static uint32_t marks_by_slot[MAX_THREADS + 1];
    uint32_t kept = 0;
    for (uint32_t *link = &summary->next; *link != SHADOW_EMPTY;) {
        struct access *old = &accesses[*link];
        uint32_t marks = marks_of(old->bytes, old->flags);
        if (marks & ~marks_by_slot[old->slot]) {
            marks_by_slot[old->slot] |= marks;
            summary->marks |= marks;
            kept++;
            link = &old->next;
        } else {
            drop_entry(link);
        }
    }
    for (uint32_t index = summary->next; index != SHADOW_EMPTY; index = accesses[index].next)
        marks_by_slot[accesses[index].slot] = 0;
    summary->room = kept / 2 + LONG_LIST;
}

// To check_word a summary looks like a write that races with everything, so no other word pays for it.
static OUT_OF_LINE void summarise(uint32_t *link) {
    uint32_t index = take_entry(), *behind = &accesses[index].next;
    accesses[index] = (struct access){.epoch = UINT32_MAX, .bytes = 0xff, .flags = SUMMARY | ACCESS_WRITE};
    while (*link != SHADOW_EMPTY) {
        struct access *old = &accesses[*link];
        if (is_plain_write(old->flags)) {
            link = &old->next;
        } else {
            *behind = *link;
            *link = old->next;
            behind = &old->next;
        }
    }
    *behind = SHADOW_EMPTY;
    *link = index;
    thin_out(&accesses[index]);
}

static HOT_PATH void fill_entry(uint32_t index, uint32_t *link, unsigned bytes, unsigned flags) {
    const struct thread *thread = sim.current;
    accesses[index] = (struct access){.next = *link,
                                      .epoch = thread->epoch,
                                      .pc = thread->pc,
                                      .thread_id = thread->id,
                                      .slot = (uint16_t)thread->slot,
                                      .bytes = (uint8_t)bytes,
                                      .flags = (uint8_t)flags};
    *link = index;
}

static OUT_OF_LINE void add_behind(uint32_t summary_index, unsigned bytes, unsigned flags) {
    uint32_t index = take_entry();
    struct access *summary = &accesses[summary_index];
    fill_entry(index, &summary->next, bytes, flags);
    summary->marks |= marks_of(bytes, flags);
    if (--summary->room == 0) thin_out(summary);
}

static HOT_PATH void check_word(uintptr_t word, unsigned bytes, unsigned flags) {
    const struct thread *thread = sim.current;
    struct shadow_leaf *leaf = shadow_leaf_of(word);
    // While races are being collected, each place in the code has to be heard from.
    if (!(flags & ACCESS_ATOMIC) && !sim.on_race) stamp_put(&leaf->stamps[shadow_word(word)], bytes, flags);
    uint32_t *cell = &leaf->accesses[shadow_word(word)], epoch = thread->epoch;
    if (UNLIKELY(*cell == SHADOW_UNTOUCHED)) shadow_claim(cell);
    struct access *twin = NULL;
    uint32_t unordered = 0;
    for (uint32_t *link = cell; *link != SHADOW_EMPTY;) {
        struct access *old = &accesses[*link];
        if (old->slot == thread->slot && old->epoch == epoch && old->flags == flags) {
            // Whatever races with this access has already been reported against its twin.
            if (!(bytes & ~old->bytes) && !sim.on_race) return;
            if (old->pc == thread->pc) twin = old;
        }
        if (old->bytes & bytes && old != twin) {
            if (old->epoch > vector_get(&thread->clock, old->slot)) {
                if (LIKELY(!conflict(flags, old->flags))) {
                    unordered++;
                } else if (!(old->flags & SUMMARY)) {
                    report(word, bytes, flags, old);
                } else if (old->marks & marks_in_conflict_with(bytes, flags)) {
                    drop_entry(link);
                    continue;
                } else if (is_plain_write(flags)) {
                    break;
                } else {
                    add_behind(*link, bytes, flags);
                    return;
                }
            } else if (stands_in_for(flags, old->flags) && !(old->bytes &= ~bytes)) {
                drop_entry(link);
                continue;
            }
        }
        link = &old->next;
    }
    if (twin) {
        twin->bytes |= bytes;
        return;
    }
    fill_entry(take_entry(), cell, bytes, flags);
    if (UNLIKELY(unordered >= LONG_LIST)) summarise(cell);
}

static OUT_OF_LINE void check_range(uintptr_t address, uint64_t size, unsigned flags) {
    while (size) {
        uint64_t offset = address % 8, part = size < 8 - offset ? size : 8 - offset;
        if (!stamp_is_on(address, part, flags))
            check_word(address - offset, bytes_in_word(address, part), flags);
        address += part;
        size -= part;
        if (UNLIKELY(size >= PAGE_BYTES)) sim.labour++;
    }
}

OUT_OF_LINE void race_check_anew(uintptr_t address, uint64_t size, unsigned flags) {
    uint64_t offset = address % 8;
    if (LIKELY(size <= 8 - offset))
        check_word(address - offset, bytes_in_word(address, size), flags);
    else
        check_range(address, size, flags);
}

void races_forget(struct shadow_leaf *leaf, uintptr_t start, uintptr_t end, bool check) {
    sim.current->last_atomic = 0;
    for (uintptr_t word = start; word < end; word += 8) {
        for (uint32_t *cell = &leaf->accesses[shadow_word(word)]; *cell >= SHADOW_FIRST_INDEX;
             drop_entry(cell)) {
            const struct access *old = &accesses[*cell];
            if (check && !(old->flags & SUMMARY) && old->epoch > vector_get(&sim.current->clock, old->slot))
                report(word, 0xff, ACCESS_WRITE | ACCESS_FREE, old);
            leaf->stamps[shadow_word(word)] = 0;
        }
    }
}
