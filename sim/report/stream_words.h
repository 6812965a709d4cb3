// The events of the runtime's trace stream that are worth a line among the steps, in words.
#pragma once

#include "report/activity.h"

// `client submits "read" #3 to disk`, for the caller to free, or NULL if it is not worth a line.
char *stream_words_for(const struct activity *activity, const struct uw_trace_event *event);
