// What has to hold whatever the model says, in case it and the runtime share a mistake. These are told only
// what the runtime was given and what it answered, and abort the process if:
//
//   - a capability that was once refused works;
//   - an audited Finally does not run exactly once, or an audited Except runs twice;
//   - a reply is told to wait, or anything but a Send blocks;
//   - slots or a mapping outlast the instruction that should take them back;
//   - a program is pushed with an index outside its own frame;
//   - anything but the making of an object allocates.
#pragma once

#include "story/step.h"

void observe_beginning(void);

// `subject` is the step's, by its first name.
void observe_call(const struct step *step, unsigned subject, uw_status status);
void observe_message(unsigned endpoint, const uw_message *message);

// For each continuation, after each action.
void observe_stack(unsigned continuation, const uw_continuation_info *info, const uw_instruction *stack);

// Every continuation has been aborted, and AUDIT_ENDPOINT emptied.
void observe_end(void);
