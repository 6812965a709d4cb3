// The one status type of the runtime. Values never change; new ones are added at the end.
#pragma once

typedef enum uw_status {
    UW_OK = 0,
    UW_NO_MEMORY = 1,
    UW_STALE_HANDLE = 2, // it names nothing, or something that is gone
} uw_status;
