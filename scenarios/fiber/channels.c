// Channels and select.
#include "play.h"

enum { VALUES = 4 };

static uw_channel first, second;

static uw_status send(uw_channel channel, int value) {
    return uw_channel_send(channel, &value, PATIENTLY);
}

// Each value says whose it is, and points to plain memory that only the channel orders.
static int payloads[2][VALUES];

static void *produce(void *row) {
    for (int *payload = row; payload < (int *)row + VALUES; payload++) {
        *payload = 1;
        MUST(uw_channel_send(first, &payload, PATIENTLY));
    }
    return NULL;
}

static void *consume(void *unused) {
    int *payload, *last[2] = {NULL, NULL};
    uw_status status;
    while (!(status = uw_channel_receive(first, &payload, PATIENTLY))) {
        int **previous = &last[payload >= payloads[1]];
        assert((!*previous || *previous < payload) && (*payload)++ == 1);
        *previous = payload;
    }
    assert(status == UW_CLOSED);
    return unused;
}

static void exchange_through(size_t capacity) {
    first = uw_channel_new(sizeof(int *), capacity);
    struct player producers[] = {play(produce, payloads[0]), play(produce, payloads[1])};
    struct player consumers[] = {play(consume, NULL), play(consume, NULL)};
    for (int i = 0; i < 2; i++) await(producers[i]);
    MUST(uw_channel_close(first));
    for (int i = 0; i < 2; i++) await(consumers[i]);
    for (int i = 0; i < 2 * VALUES; i++) assert(payloads[i / VALUES][i % VALUES] == 2);
    MUST(uw_channel_free(first));
}

CASE(rendezvous) {
    exchange_through(0);
}

CASE(bounded) {
    exchange_through(2);
}

CASE(unbounded) {
    exchange_through(UW_UNBOUNDED);
}

CASE(growth) {
    int next = 0, value;
    first = uw_channel_new(sizeof(int), UW_UNBOUNDED);
    for (int sent = 0; sent < 200; sent++) {
        uw_status status = uw_channel_try_send(first, &sent);
        if (status == UW_NO_MEMORY || !first.id) {
            sent--;
            if (!first.id) first = uw_channel_new(sizeof(int), UW_UNBOUNDED);
            continue;
        }
        MUST(status);
        if (sent % 3) continue; // so that the ring has wrapped each time that it grows
        MUST(uw_channel_try_receive(first, &value));
        assert(value == next++);
    }
    while (!uw_channel_try_receive(first, &value)) assert(value == next++);
    assert(next == 200);
    MUST(uw_channel_free(first));
}

static void *try_everything(void *unused) {
    int value = 0;
    first = uw_channel_new(sizeof(int), 1);
    SHOW("try to receive", uw_channel_try_receive(first, &value));
    SHOW("receive at once", uw_channel_receive(first, &value, 0, UW_NO_TOKEN));
    uint64_t began_ns = uw_now_ns();
    SHOW("receive for a while", uw_channel_receive(first, &value, 20 * MS, UW_NO_TOKEN));
    MUST(send(first, 1));
    SHOW("try to send", uw_channel_try_send(first, &value));
    SHOW("send for a while", uw_channel_send(first, &value, 20 * MS, UW_NO_TOKEN));
    assert(uw_now_ns() - began_ns >= 40 * MS);
    SHOW("send nothing", uw_channel_try_send(first, NULL));
    UW_SCOPED(uw_token) token = uw_token_new(UW_NO_TOKEN);
    MUST(uw_token_cancel(token));
    SHOW("receive when cancelled", uw_channel_receive(first, &value, UW_FOREVER, token));
    SHOW("with no such token", uw_channel_receive(first, &value, UW_FOREVER, (uw_token){0}));
    MUST(uw_channel_close(first));
    SHOW("close again", uw_channel_close(first));
    SHOW("send when closed", send(first, 2));
    MUST(uw_channel_receive(first, &value, PATIENTLY));
    assert(value == 1);
    SHOW("receive when drained", uw_channel_receive(first, &value, PATIENTLY));
    MUST(uw_channel_free(first));
    SHOW("send when freed", send(first, 3));
    SHOW("send to none", send((uw_channel){0}, 3));
    assert(!uw_channel_new(SIZE_MAX / 2, 3).id);
    UW_SCOPED(uw_channel) signals = uw_channel_new(0, UW_UNBOUNDED);
    for (int i = 0; i < 20; i++) MUST(uw_channel_try_send(signals, NULL));
    for (int i = 0; i < 20; i++) MUST(uw_channel_try_receive(signals, NULL));
    assert(uw_channel_try_receive(signals, NULL) == UW_NOT_FOUND);
    return unused;
}

CASE(statuses) {
    await(play(try_everything, NULL));
}

static void *send_number(void *number) {
    return (void *)(intptr_t)send(first, (int)(intptr_t)number);
}

CASE(senders_in_order) {
    struct player senders[3];
    int value;
    first = uw_channel_new(sizeof(int), 0);
    for (intptr_t i = 0; i < 3; i++) {
        senders[i] = play(send_number, (void *)i);
        pause_briefly();
    }
    assert(uw_channel_free(first) == UW_BUSY);
    for (int i = 0; i < 2; i++) assert(!uw_channel_try_receive(first, &value) && value == i);
    MUST(uw_channel_close(first));
    MUST(uw_channel_free(first));
    assert(!await(senders[0]) && !await(senders[1]) && (intptr_t)await(senders[2]) == UW_CLOSED);
}

// Each offers to send on one channel and to receive on the other, in opposite orders.
static void *cross(void *is_first) {
    int mine = is_first ? 1 : 2, theirs = 0;
    size_t chosen;
    uw_case cases[] = {UW_SEND(is_first ? first : second, &mine),
                       UW_RECEIVE(is_first ? second : first, &theirs)};
    MUST(uw_select(cases, 2, &chosen, PATIENTLY));
    assert(theirs == (chosen ? 3 - mine : 0));
    return (void *)chosen;
}

CASE(crossed_selects) {
    first = uw_channel_new(sizeof(int), 0);
    second = uw_channel_new(sizeof(int), 0);
    struct player one = play(cross, &first), other = play(cross, NULL);
    assert(await(one) != await(other));
    MUST(uw_channel_free(first));
    MUST(uw_channel_free(second));
}

static void *select_everything(void *unused) {
    int value = 7, counts[3] = {0};
    size_t chosen;
    first = uw_channel_new(sizeof(int), 0);
    second = uw_channel_new(sizeof(int), UW_UNBOUNDED);
    uw_case own[] = {UW_SEND(first, &value), UW_RECEIVE(first, &value), UW_RECEIVE((uw_channel){0}, NULL)};
    SHOW("with only itself to meet", uw_select(own, 3, &chosen, MS, UW_NO_TOKEN));
    assert(chosen == 3);
    SHOW("with no cases", uw_select(NULL, 0, NULL, MS, UW_NO_TOKEN));
    SHOW("with too many", uw_select(own, UW_MOST_CASES + 1, NULL, PATIENTLY));
    uw_case ready[] = {UW_SEND(second, &value), UW_RECEIVE(first, NULL), UW_SEND(second, &value)};
    for (int i = 0; i < 60; i++) {
        MUST(uw_select(ready, 3, &chosen, PATIENTLY));
        counts[chosen]++;
    }
    assert(counts[0] > 10 && !counts[1] && counts[2] > 10);
    MUST(uw_channel_close(first));
    SHOW("with one closed", uw_select(&own[1], 2, &chosen, PATIENTLY));
    assert(chosen == 0);
    MUST(uw_channel_free(first));
    SHOW("with one freed", uw_select(ready, 3, &chosen, PATIENTLY));
    MUST(uw_channel_free(second));
    return unused;
}

CASE(select_statuses) {
    await(play(select_everything, NULL));
}
