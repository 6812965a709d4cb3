// Questions about the machine, which get the same answers everywhere, and harmless requests.
#pragma once

// The one that the current thread runs on.
int system_processor(void);
