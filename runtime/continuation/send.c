// The calls that take a capability of more than one kind.
#include "base/lock.h"
#include "continuation/lending.h"
#include "continuation/mailbox.h"
#include "continuation/seal.h"

static uw_status deliver(uw_capability target, const uw_message *message) {
    if (uw_kind_of(target) == UW_KIND_REPLY) {
        struct uw_reply reply;
        struct uw_truncations truncations = {0};
        uw_status status = uw_reply_find(target, &reply);
        if (!status) uw_reply_receive(reply, message, &truncations);
        uw_truncations_finish(&truncations);
        return status;
    }
    struct uw_mailbox *mailbox;
    uw_status status = uw_mailbox_find(target, &mailbox);
    if (status) return status;
    if (!uw_mailbox_is_ready(mailbox)) return UW_FULL;
    *uw_mailbox_add(mailbox) = *message;
    return UW_OK;
}

uw_status uw_send(uw_capability target, const uw_message *given) {
    uw_message message = {.word_count = given ? given->word_count : 0,
                          .capability_count = given ? given->capability_count : 0};
    bool has_strings = given && !(uw_capability_equal(given->in, UW_NULL_CAPABILITY) &&
                                  uw_capability_equal(given->out, UW_NULL_CAPABILITY));
    if (has_strings || message.word_count > UW_MESSAGE_WORDS ||
        message.capability_count > UW_MESSAGE_CAPABILITIES)
        return UW_INVALID_ARGUMENT;
    for (unsigned i = 0; i < message.word_count; i++) message.words[i] = given->words[i];
    for (unsigned i = 0; i < message.capability_count; i++) message.capabilities[i] = given->capabilities[i];
    uw_lock();
    uw_status status = deliver(target, &message);
    uw_unlock();
    return status;
}

uw_status uw_capability_check(uw_capability capability) {
    struct uw_mailbox *mailbox;
    struct uw_reply reply;
    uw_lock();
    uw_status status = uw_kind_of(capability) == UW_KIND_ENDPOINT ? uw_mailbox_find(capability, &mailbox)
                       : uw_kind_of(capability) == UW_KIND_REPLY  ? uw_reply_find(capability, &reply)
                                                                  : uw_lending_check(capability, UW_IN);
    uw_unlock();
    return status;
}
