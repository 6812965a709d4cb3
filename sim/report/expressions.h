// Names from the source text, for where the debug information has none.
#pragma once

#include "report/symbols.h"

// The member that is accessed at the frame's line and column, as it is written there, such as "deque->top".
// NULL unless that is plain from the text.
char *expression_accessed(struct frame frame);

// The same for one line. Columns count from 1.
char *expression_in_line(const char *line, int column);
