// The parser of a request's line and headers (RFC 9112). It does no I/O and allocates nothing. Where the RFC
// lets a server either repair a request or refuse it, this refuses.
#pragma once

#include <unweave/http.h>

#include "io/http_syntax.h"

// To begin, zero all but `headers`, which has room for `most_headers`.
struct uw_http_head {
    uw_http_header *headers;
    size_t header_count;
    const char *method; // NULL until the request line is whole
    const char *target, *host;
    unsigned minor_version;
    uint64_t length; // of the body, unless that is chunked
    bool is_chunked, is_head, expects_continue, keeps_alive;
    bool is_for_https; // its target names that scheme
    size_t size;       // of the lines that are whole, and so in the end of the head
    // The rest is the parser's own.
    size_t scanned;
    bool has_host, has_length, has_codings, has_other_coding, has_other_expectation, asks_to_close;
};

// `bytes` is all that has come of the request so far, at the same address each time. The head's strings are
// made in place there, and what follows the head is left alone. It never asks for more once it has been given
// `most_head_bytes`, and is not to be called again after any other verdict.
unsigned uw_http_parse_head(struct uw_http_head *head, const uw_http_settings *limits, char *bytes,
                            size_t size);

// Whether there has been more than empty lines.
static inline bool uw_http_head_has_begun(const struct uw_http_head *head) {
    return head->method || head->scanned > head->size;
}
