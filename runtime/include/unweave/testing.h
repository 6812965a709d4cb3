// Marks for the simulator. In a real build they compile to nothing and need no library.
//
//   UW_PROBE("queue grew");                 a rare path; a run lists those that no seed reached
//   if (UW_FAULT("disk full")) return -1;   true when the simulator injects a fault, else false
//
// A name is a string literal of at most 127 bytes. Any thread may use them.
#pragma once

#include <stdbool.h>

#ifdef __UNWEAVE__

// Names that end in an underscore are private.
struct uw_site_ {
    _Alignas(256) char name[128];
    char file[120];
    unsigned line;
    bool is_fault, is_runtimes;
};

// The runtime's own sites are not listed as unreached.
#ifndef UW_IS_RUNTIME_
#define UW_IS_RUNTIME_ 0
#endif

void uw_probe_(const struct uw_site_ *site);
bool uw_fault_(const struct uw_site_ *site);

#define UW_SITE_(name, is_fault) \
    __extension__({ \
        __attribute__((used, retain, section("unweave_sites"))) static const struct uw_site_ uw_site = { \
            "" name, __FILE_NAME__, __LINE__, is_fault, UW_IS_RUNTIME_}; \
        &uw_site; \
    })

#define UW_PROBE(name) uw_probe_(UW_SITE_(name, 0))
#define UW_FAULT(name) uw_fault_(UW_SITE_(name, 1))

#else

#define UW_PROBE(name) ((void)sizeof("" name))
#define UW_FAULT(name) (sizeof("" name) == 0)

#endif
