// Crashes, and loops with no hook in them, as findings.
#pragma once

void traps_install(void);
