// What a program says to ThreadSanitizer about ordering that a tool cannot see, such as in assembly.
#pragma once

void annotations_reset(void);
