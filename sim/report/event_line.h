// One line of a trace file as an event, by the table in trace_format.h.
#pragma once

#include "report/json_line.h"
#include "runtime/platform/trace_format.h"

// False, with a complaint, if it is malformed. A newer writer's event gets the kind UW_TRACE_KEPT_KINDS.
bool event_line_read(const struct json_line *line, const struct json_token *kind,
                     struct uw_trace_event *event, GError **error);

// Complains unless the line has that member, and it is a whole number up to `most`.
bool event_line_count(const struct json_line *line, const char *name, uint64_t most, uint64_t *number,
                      GError **error);
