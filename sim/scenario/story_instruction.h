// Assembles one line of a story's program. It is the reverse of uw_disassemble.
#pragma once

#include <unweave/instruction.h>

#include "scenario/story_words.h"

// Takes the whole line. Whether an index is in the frame is left to the runtime. For `set cN NAME`,
// `*capability` is the name, and the caller puts its place in the table into byte 2; otherwise it is NULL.
bool story_assemble(struct cursor *cursor, uw_instruction *instruction, const char **capability);

// Takes a line of a `stack` block, and returns it as uw_disassemble would space it, or NULL.
char *story_stack_line(struct cursor *cursor);
