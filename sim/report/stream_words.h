// The events of the runtime's trace stream that are worth a line among the steps, in words.
#pragma once

#include "report/timeline.h"

struct stream_words *stream_words_new(const struct timeline *timeline);
void stream_words_free(struct stream_words *words);

// `client submits "read" #3 to disk`, for the caller to free, or NULL if it is not worth a line.
char *stream_words_for(const struct stream_words *words, const struct uw_trace_event *event);
