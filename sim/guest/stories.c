// How a story's program says that a statement does not hold.
#include "core/failure.h"

EXPORTED void uw_story_expect_(const char *complaint);
void uw_story_expect_(const char *complaint) {
    if (!complaint) return;
    ENTER();
    fail(FAILURE_EXPECTATION, 0, "%s", complaint);
}
