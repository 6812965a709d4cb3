// Fibers and tasks in a timeline: their names, who runs each, and its steals and moves.
#pragma once

#include "report/activity.h"

// A part of activity_new, after each steal has been tied to its push.
void fiber_acts_link(struct activity *activity);

// For an act that has a `name`: "steals reader.1 from fiber_worker.2". It is printable.
char *fiber_act_text(const struct activity *activity, const struct act *act);
