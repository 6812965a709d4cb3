// The words for machines, ops and acts. The program's own names come out printable.
#pragma once

#include "report/activity.h"

// "sensor", or "sensor#2" if others have that name.
char *machine_label(const struct machine *machine);

// Its name, or else its code.
char *op_name(const struct op *op);

// Whatever the number is.
const char *status_text(uint64_t status);

// "ok", "timed out", "never completed".
const char *op_result(const struct activity *activity, const struct op *op);

// "takes read (op 3)", with the actor named unless the tick is its own. Only some kinds have words.
bool act_has_text(const struct act *act);
char *act_text(const struct activity *activity, const struct act *act);

// "sensors.c:41" if the user's own code did it in a schedule, or NULL.
const char *act_location(const struct activity *activity, const struct act *act);

char *thread_label(const struct activity *activity, uint32_t thread);

// An instant, to the microsecond at least, as --time reads it. Interned.
const char *time_text(uint64_t time_ns);

// Markup for under a title: the legend, what the view left out, the filter, and what the trace lacks.
char *activity_caption(const struct activity *activity, const char *legend, const char *extent);
