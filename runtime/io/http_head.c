// Each byte is looked at once to find the end of its line, and the line is parsed when it is whole. So the
// way in which the input is cut changes neither the verdict nor the cost.
#include "io/http_head.h"

static bool equals(const char *text, const char *other) {
    while (*text && *text == *other) text++, other++;
    return *text == *other;
}

// ---- The request line

// Browsers leave the likes of `|` and `{` unescaped, so this is wider than a URI's grammar.
static bool is_in_target(char byte) {
    return byte > ' ' && byte < '\x7f' && byte != '#';
}

static bool is_in_host_name(char byte) {
    if (uw_http_is_token(byte)) return byte != '#' && byte != '^' && byte != '`' && byte != '|';
    return byte == '(' || byte == ')' || byte == ',' || byte == ';' || byte == '=';
}

static bool is_in_ipv6_address(char byte) {
    return uw_http_hexadecimal(byte) >= 0 || byte == ':' || byte == '.';
}

// Each gives the length of what `text` starts with, or 0 if that is malformed.
static size_t measure_ipv6_address(const char *text) {
    uw_address_text whole;
    size_t length = 1 + uw_http_span(text + 1, is_in_ipv6_address);
    if (text[length++] != ']' || length + sizeof ":0" > sizeof whole.text) return 0;
    __builtin_memcpy(whole.text, text, length);
    __builtin_memcpy(whole.text + length, ":0", sizeof ":0");
    return uw_address_parse(whole.text, &(uw_address){0}) ? 0 : length;
}

static size_t measure_host_name(const char *text) {
    size_t length = 0;
    for (; is_in_host_name(text[length]); length++)
        if (text[length] == '%' &&
            (uw_http_hexadecimal(text[length + 1]) < 0 || uw_http_hexadecimal(text[length + 2]) < 0))
            return 0;
    return length;
}

// A host and its port.
static size_t measure_authority(const char *text) {
    size_t length = *text == '[' ? measure_ipv6_address(text) : measure_host_name(text);
    if (length && text[length] == ':') length += 1 + uw_http_span(text + length + 1, uw_http_is_digit);
    return length;
}

// The host is moved over the scheme, which makes room for its NUL and for a path's missing slash.
static unsigned split_absolute_target(struct uw_http_head *head, char *target) {
    const char *authority = uw_http_after(target, "http://");
    head->is_for_https = !authority;
    if (!authority) authority = uw_http_after(target, "https://");
    size_t length = authority ? measure_authority(authority) : 0;
    if (!length) return 400;
    char *path = target + (authority - target) + length;
    if (*path && *path != '/' && *path != '?') return 400;
    __builtin_memmove(target, authority, length);
    target[length] = 0;
    bool is_about_server = !*path && equals(head->method, "OPTIONS");
    if (*path != '/') *--path = is_about_server ? '*' : '/';
    head->host = target;
    head->target = path;
    return UW_HTTP_MORE;
}

static bool is_version(const char *text, const char *end) {
    return end - text == sizeof "HTTP/1.1" - 1 && !__builtin_memcmp(text, "HTTP/", 5) &&
           uw_http_is_digit(text[5]) && text[6] == '.' && uw_http_is_digit(text[7]);
}

static unsigned parse_request_line(struct uw_http_head *head, char *line, const char *end) {
    char *target = line + uw_http_span(line, uw_http_is_token);
    if (target == line || *target != ' ') return 400;
    *target++ = 0;
    char *version = target + uw_http_span(target, is_in_target);
    if (version == target || *version != ' ') return 400;
    *version++ = 0;
    if (!is_version(version, end)) return 400;
    if (version[5] != '1') return 505;
    head->minor_version = version[7] != '0';
    head->method = line;
    head->target = target;
    head->is_head = equals(line, "HEAD");
    if (equals(line, "CONNECT")) return 501; // a handler's 200 would promise a tunnel
    if (*target == '/' || (equals(target, "*") && equals(line, "OPTIONS"))) return UW_HTTP_MORE;
    return split_absolute_target(head, target);
}

// ---- The headers that the server acts on

static bool is_between_elements(char byte) {
    return byte == ',' || uw_http_is_blank(byte);
}

static bool is_in_element(char byte) {
    return byte && byte != ',';
}

// A list's first element, and the one after `element`. At the end of the list, each gives an empty string.
static const char *first_element(const char *list) {
    return list + uw_http_span(list, is_between_elements);
}

static const char *next_element(const char *element) {
    return first_element(element + uw_http_span(element, is_in_element));
}

static bool element_is(const char *element, const char *word) {
    const char *rest = uw_http_after(element, word);
    return rest && !is_in_element(rest[uw_http_span(rest, uw_http_is_blank)]);
}

static bool note_host(struct uw_http_head *head, const char *value) {
    if (head->has_host || value[measure_authority(value)]) return false;
    head->has_host = true;
    if (!head->host) head->host = value;
    return true;
}

static bool note_length(struct uw_http_head *head, const char *value) {
    if (head->has_length || !*value) return false;
    head->has_length = true;
    for (; uw_http_is_digit(*value); value++) {
        unsigned digit = *value - '0';
        if (head->length > (UINT64_MAX - digit) / 10) return false;
        head->length = head->length * 10 + digit;
    }
    return !*value;
}

static bool note_codings(struct uw_http_head *head, const char *value) {
    head->has_codings = true;
    if (!*first_element(value)) return false;
    for (const char *coding = first_element(value); *coding; coding = next_element(coding)) {
        if (head->is_chunked) return false;
        head->is_chunked = element_is(coding, "chunked");
        head->has_other_coding |= !head->is_chunked;
    }
    return true;
}

static bool note_options(struct uw_http_head *head, const char *value) {
    for (const char *option = first_element(value); *option; option = next_element(option)) {
        head->asks_to_close |= element_is(option, "close");
        head->keeps_alive |= element_is(option, "keep-alive");
    }
    return true;
}

static bool note_expectations(struct uw_http_head *head, const char *value) {
    for (const char *wish = first_element(value); *wish; wish = next_element(wish)) {
        if (element_is(wish, "100-continue"))
            head->expects_continue = head->minor_version; // HTTP/1.0 has no 1xx
        else
            head->has_other_expectation = true;
    }
    return true;
}

// False if it makes the request a bad one.
static bool note(struct uw_http_head *head, const char *name, const char *value) {
    if (uw_http_is_word(name, "host")) return note_host(head, value);
    if (uw_http_is_word(name, "content-length")) return note_length(head, value);
    if (uw_http_is_word(name, "transfer-encoding")) return note_codings(head, value);
    if (uw_http_is_word(name, "connection")) return note_options(head, value);
    return !uw_http_is_word(name, "expect") || note_expectations(head, value);
}

// ---- Lines

// A folded line starts with a blank, and so has no name.
static unsigned parse_header(struct uw_http_head *head, const uw_http_settings *limits, char *line,
                             char *end) {
    char *value = line + uw_http_span(line, uw_http_is_token);
    if (value == line || *value != ':') return 400;
    *value++ = 0;
    value += uw_http_span(value, uw_http_is_blank);
    while (end > value && uw_http_is_blank(end[-1])) *--end = 0;
    if (head->header_count == limits->most_headers) return 431;
    head->headers[head->header_count++] = (uw_http_header){line, value};
    return note(head, line, value) ? UW_HTTP_MORE : 400;
}

static unsigned conclude(struct uw_http_head *head, const uw_http_settings *limits) {
    if (head->minor_version && !head->has_host) return 400;
    if (head->has_codings && (head->has_length || !head->minor_version || !head->is_chunked)) return 400;
    if (head->has_other_coding) return 501;
    if (head->length > limits->most_body_bytes) return 413;
    if (head->has_other_expectation) return 417;
    if (!head->host) head->host = "";
    head->keeps_alive = !head->asks_to_close && (head->minor_version || head->keeps_alive);
    return UW_HTTP_DONE;
}

static unsigned parse_line(struct uw_http_head *head, const uw_http_settings *limits, char *line, char *end) {
    *end = 0;
    if (!head->method) return line == end ? UW_HTTP_MORE : parse_request_line(head, line, end);
    return line == end ? conclude(head, limits) : parse_header(head, limits, line, end);
}

unsigned uw_http_parse_head(struct uw_http_head *head, const uw_http_settings *limits, char *bytes,
                            size_t size) {
    unsigned verdict = UW_HTTP_MORE;
    while (verdict == UW_HTTP_MORE) {
        size_t most = limits->most_head_bytes;
        if (!head->method && limits->most_line_bytes < most) most = limits->most_line_bytes;
        size_t visible = size < most ? size : most, end = head->scanned;
        while (end < visible && uw_http_is_text(bytes[end])) end++;
        head->scanned = end;
        if (end < visible && bytes[end] != '\r') return 400;
        if (end + 2 > visible) return size < most ? UW_HTTP_MORE : head->method ? 431 : 414;
        if (bytes[end + 1] != '\n') return 400;
        verdict = parse_line(head, limits, bytes + head->size, bytes + end);
        head->size = head->scanned = end + 2;
    }
    return verdict;
}
