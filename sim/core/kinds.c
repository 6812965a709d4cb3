#include "core/kinds.h"

#include <stddef.h>

#define AS_NAME(enumerator, name) name,
const char *const failure_names[] = {FAILURE_KINDS(AS_NAME) NULL};
const char *const op_names[] = {OP_KINDS(AS_NAME) NULL};
const char *const choice_names[] = {CHOICE_KINDS(AS_NAME) NULL};
const char *const strategy_names[] = {STRATEGY_KINDS(AS_NAME) NULL};
