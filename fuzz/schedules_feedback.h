// Tells libFuzzer what a schedule did. It cannot see that for itself, since the worker is another process.
#pragma once

#include "core/record.h"

void feedback_count(const struct trace *trace);
