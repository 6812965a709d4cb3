#include "continuation/mailbox.h"

#include <unweave/endpoint.h>

#include "base/lock.h"
#include "continuation/seal.h"

struct uw_mailbox {
    struct uw_resource resource;
    struct uw_latch has_mail; // it may stay set after a Send has left the queue
    struct uw_list senders;
    bool is_for_cleanups;
    size_t capacity, oldest, count, reserved;
    uw_message messages[];
};

static struct uw_stack *first_sender(const struct uw_mailbox *mailbox) {
    return UW_CONTAINER(mailbox->senders.first, struct uw_stack, among_senders);
}

// Ends the Send that has waited longest: into `message`, or undelivered if that is NULL.
static void release_sender(struct uw_mailbox *mailbox, uw_message *message) {
    struct uw_stack *stack = first_sender(mailbox);
    uw_mailbox_leave_queue(stack);
    stack->depth--;
    uw_stack_trace(stack, message ? UW_STEP_EXECUTE : UW_STEP_UNDELIVERED, stack->depth);
    if (message)
        uw_stack_compose(stack, &stack->entries[stack->depth].instruction, &stack->slots, true, message);
    else
        stack->undelivered++;
    uw_stack_schedule(stack);
}

static void detach(void *object) {
    struct uw_mailbox *mailbox = object;
    while (mailbox->senders.first) release_sender(mailbox, NULL);
    uw_latch_abandon(&mailbox->has_mail);
}

static const struct uw_resource_kind kind = {.name = "endpoint", .detach = detach};

static uw_endpoint new_endpoint(size_t capacity, bool is_for_cleanups, uw_origin origin) {
    size_t size = capacity < SIZE_MAX / sizeof(uw_message) ? capacity * sizeof(uw_message) : SIZE_MAX;
    struct uw_mailbox *mailbox = uw_resource_new(&kind, sizeof *mailbox, size, origin);
    if (!mailbox) return (uw_endpoint){0};
    mailbox->capacity = capacity;
    mailbox->is_for_cleanups = is_for_cleanups;
    return (uw_endpoint){mailbox->resource.handle};
}

uw_endpoint uw_endpoint_new_at(size_t capacity, uw_origin origin) {
    return new_endpoint(capacity, false, origin);
}

uw_endpoint uw_endpoint_new_for_cleanups_at(size_t capacity, uw_origin origin) {
    return new_endpoint(capacity, true, origin);
}

uw_status uw_endpoint_free(uw_endpoint endpoint) {
    return uw_resource_free(&kind, endpoint.id);
}

uw_capability uw_endpoint_capability(uw_endpoint endpoint) {
    uw_lock();
    bool is_there = uw_resource_find(&kind, endpoint.id);
    uw_unlock();
    return is_there ? uw_seal(UW_KIND_ENDPOINT, endpoint.id, 0) : UW_NULL_CAPABILITY;
}

uw_status uw_mailbox_find(uw_capability capability, struct uw_mailbox **mailbox) {
    uw_status status = uw_unseal(capability, 1 << UW_KIND_ENDPOINT);
    *mailbox = status ? NULL : uw_resource_find(&kind, capability.object_);
    return status || *mailbox ? status : UW_STALE_CAPABILITY;
}

static bool has_room(const struct uw_mailbox *mailbox) {
    return mailbox->count + mailbox->reserved < mailbox->capacity;
}

bool uw_mailbox_is_ready(const struct uw_mailbox *mailbox) {
    return has_room(mailbox) && !mailbox->senders.first;
}

uw_message *uw_mailbox_add(struct uw_mailbox *mailbox) {
    uw_latch_set(&mailbox->has_mail);
    return &mailbox->messages[(mailbox->oldest + mailbox->count++) % mailbox->capacity];
}

void uw_mailbox_join_queue(struct uw_mailbox *mailbox, struct uw_stack *stack) {
    stack->blocked_on = mailbox;
    uw_list_append(&mailbox->senders, &stack->among_senders);
    uw_latch_set(&mailbox->has_mail);
}

void uw_mailbox_leave_queue(struct uw_stack *stack) {
    if (stack->blocked_on) uw_list_remove(&stack->blocked_on->senders, &stack->among_senders);
    stack->blocked_on = NULL;
}

uw_status uw_mailbox_reserve(uw_capability target, uint64_t *reserved_at) {
    struct uw_mailbox *mailbox;
    *reserved_at = 0;
    if (uw_mailbox_find(target, &mailbox) || !mailbox->is_for_cleanups) return UW_OK;
    if (!has_room(mailbox)) return UW_FULL;
    mailbox->reserved++;
    *reserved_at = target.object_;
    return UW_OK;
}

void uw_mailbox_end_reservation(uint64_t reserved_at) {
    struct uw_mailbox *mailbox = uw_resource_find(&kind, reserved_at);
    if (mailbox) mailbox->reserved--;
}

static uw_status take(struct uw_mailbox *mailbox, uw_message *message) {
    uw_status status = UW_OK;
    if (mailbox->count) {
        *message = mailbox->messages[mailbox->oldest];
        mailbox->oldest = (mailbox->oldest + 1) % mailbox->capacity;
        mailbox->count--;
    } else if (mailbox->senders.first) {
        release_sender(mailbox, message);
    } else {
        status = UW_NOT_FOUND;
    }
    while (mailbox->senders.first && has_room(mailbox)) release_sender(mailbox, uw_mailbox_add(mailbox));
    if (!mailbox->count && !mailbox->senders.first) uw_latch_clear(&mailbox->has_mail);
    return status;
}

uw_status uw_endpoint_try_receive(uw_endpoint endpoint, uw_message *message) {
    if (!message) return UW_INVALID_ARGUMENT;
    uw_lock();
    struct uw_mailbox *mailbox = uw_resource_find(&kind, endpoint.id);
    uw_status status = mailbox ? take(mailbox, message) : UW_STALE_HANDLE;
    uw_unlock();
    return status;
}

struct uw_latch *uw_mailbox_latch(uint64_t handle) {
    struct uw_mailbox *mailbox = uw_resource_find(&kind, handle);
    return mailbox ? &mailbox->has_mail : NULL;
}
