// Says how a story's step went wrong, in the story's own words.
#pragma once

#include "story.h"

__attribute__((format(printf, 2, 3))) void story_say(struct story_report *report, const char *format, ...);

// Each reports a difference from what the step wants, if there is one.
void story_compare_message(const struct story_step *step, const uw_message *message,
                           struct story_report *report);
void story_compare_bytes(const struct story_step *step, const char *bytes, struct story_report *report);
void story_compare_info(const struct story_step *step, uw_continuation_info info,
                        struct story_report *report);
void story_compare_stack(const struct story_step *step, const uw_instruction *stack, size_t depth,
                         struct story_report *report);

// Each spells a message as `receive` would, after a blank.
void story_say_wanted_message(const struct story_step *step, struct story_report *report);
void story_say_message(const struct story_step *step, const uw_message *message, struct story_report *report);
