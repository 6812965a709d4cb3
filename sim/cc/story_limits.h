// The limits that a story's parser enforces and its program relies on.
#pragma once

enum { STORY_MOST_NAMES = 1024, STORY_MOST_THREADS = 8 };
