// str*: libc does the work, once the bytes that it will touch are checked.
#pragma once

void strings_reset(void);
