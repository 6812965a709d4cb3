// The parsers of heads and bodies. Each request is given whole, and again in pieces of every size.
#include <criterion/criterion.h>
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "io/http_body.h"

#define GET "GET / HTTP/1.1\r\nHost: a\r\n"
#define POST "POST / HTTP/1.1\r\nHost: a\r\n"
#define CHUNKED POST "Transfer-Encoding: chunked\r\n\r\n"
#define WITH_LINE(line) line "\r\nHost: a\r\n\r\n"
#define WITH_HOST(host) "GET / HTTP/1.1\r\nHost: " host "\r\n\r\n"
#define PARSE(text) parse(text, sizeof(text) - 1)
#define EXPECT(expected, text) cr_expect_eq(PARSE(text)->verdict, expected, "%s", #text)

enum { MOST_HEADERS = 6, ROOM = 1024 };

static uw_http_settings limits = {
    .most_line_bytes = 64, .most_head_bytes = 128, .most_headers = MOST_HEADERS, .most_body_bytes = 40};

struct parsed {
    unsigned verdict;
    size_t used;
    char bytes[ROOM], data[ROOM];
    uw_http_header headers[MOST_HEADERS];
    struct uw_http_head head;
};

static void parse_body(struct parsed *parsed, size_t size, size_t piece) {
    struct uw_http_body body;
    uw_http_body_begin(&body, &parsed->head, &limits);
    do {
        size_t used, given = size - parsed->used < piece ? size - parsed->used : piece;
        parsed->verdict = uw_http_parse_body(&body, parsed->bytes + parsed->used, given, &used);
        size_t taken = body.ahead < given - used ? body.ahead : given - used;
        strncat(parsed->data, parsed->bytes + parsed->used + used, taken);
        uw_http_body_advance(&body, taken);
        parsed->used += used + taken;
        if (uw_http_body_has_ended(&body)) parsed->verdict = UW_HTTP_DONE;
    } while (parsed->verdict == UW_HTTP_MORE && parsed->used < size);
}

static void parse_in_pieces(struct parsed *parsed, const char *text, size_t size, size_t piece) {
    *parsed = (struct parsed){.verdict = UW_HTTP_MORE, .head.headers = parsed->headers};
    for (size_t given = 0; parsed->verdict == UW_HTTP_MORE && given < size;) {
        size_t more = size - given < piece ? size - given : piece;
        memcpy(parsed->bytes + given, text + given, more);
        parsed->verdict = uw_http_parse_head(&parsed->head, &limits, parsed->bytes, given += more);
    }
    if (parsed->verdict != UW_HTTP_DONE) return;
    parsed->used = parsed->head.size;
    memcpy(parsed->bytes + parsed->used, text + parsed->used, size - parsed->used);
    parse_body(parsed, size, piece);
}

// The result is good until the next call.
static const struct parsed *parse(const char *text, size_t size) {
    static struct parsed whole, cut;
    parse_in_pieces(&whole, text, size, size);
    for (size_t piece = 1; piece < size; piece++) {
        parse_in_pieces(&cut, text, size, piece);
        if (cut.verdict != whole.verdict || cut.used != whole.used || strcmp(cut.data, whole.data) != 0)
            cr_assert_fail("pieces of %zu change the result of %s", piece, text);
    }
    return &whole;
}

// The format has one `%0*d`, which stands for that many zeros.
static unsigned verdict_with_zeros(const char *format, int count) {
    char text[ROOM];
    return parse(text, snprintf(text, sizeof text, format, count, 0))->verdict;
}

Test(http, tokens_and_text_are_the_bytes_that_the_grammar_names) {
    for (int byte = 0; byte < 256; byte++) {
        cr_expect_eq(uw_http_is_token((char)byte),
                     isalnum(byte) || (byte && strchr("!#$%&'*+-.^_`|~", byte)));
        cr_expect_eq(uw_http_is_text((char)byte), !iscntrl(byte) || byte == '\t');
        cr_expect_eq(uw_http_hexadecimal((char)byte) >= 0, isxdigit(byte) != 0);
    }
}

Test(http, a_head_is_taken_apart_and_what_follows_is_left) {
    const struct parsed *parsed = PARSE(
        "\r\n\r\nPUT /a%20b?c=|d HTTP/1.1\r\nhOsT:a:80\r\nX: \t one\t\xff two \t\r\nEmpty: \r\n\r\nnext\r\n");
    cr_assert_eq(parsed->verdict, UW_HTTP_DONE);
    cr_expect_str_eq(parsed->head.method, "PUT");
    cr_expect_str_eq(parsed->head.target, "/a%20b?c=|d");
    cr_expect_str_eq(parsed->head.host, "a:80");
    cr_assert_eq(parsed->head.header_count, 3);
    cr_expect_str_eq(parsed->headers[0].name, "hOsT");
    cr_expect_str_eq(parsed->headers[1].value, "one\t\xff two");
    cr_expect_str_eq(parsed->headers[2].value, "");
    cr_expect_str_eq(parsed->bytes + parsed->used, "next\r\n");
}

Test(http, request_lines) {
    EXPECT(UW_HTTP_DONE, WITH_LINE("OPTIONS * HTTP/1.1"));
    EXPECT(UW_HTTP_DONE, WITH_LINE("M-SEARCH / HTTP/1.1"));
    cr_expect_eq(PARSE(WITH_LINE("GET / HTTP/1.7"))->head.minor_version, 1);
    cr_expect(PARSE(WITH_LINE("HEAD / HTTP/1.1"))->head.is_head);
    cr_expect_not(PARSE(WITH_LINE("head / HTTP/1.1"))->head.is_head);
    EXPECT(400, WITH_LINE("GET * HTTP/1.1"));
    EXPECT(400, WITH_LINE(" GET / HTTP/1.1"));
    EXPECT(400, WITH_LINE("GET  / HTTP/1.1"));
    EXPECT(400, WITH_LINE("GET\t/ HTTP/1.1"));
    EXPECT(400, WITH_LINE("GET /  HTTP/1.1"));
    EXPECT(400, WITH_LINE("GET / HTTP/1.1 "));
    EXPECT(400, WITH_LINE("G(T / HTTP/1.1"));
    EXPECT(400, WITH_LINE("GET /a b HTTP/1.1"));
    EXPECT(400, WITH_LINE("GET /#part HTTP/1.1"));
    EXPECT(400, WITH_LINE("GET /\xc3\xa9 HTTP/1.1"));
    EXPECT(400, WITH_LINE("GET path HTTP/1.1"));
    EXPECT(400, WITH_LINE("GET a:80 HTTP/1.1"));
    EXPECT(400, WITH_LINE("GET /"));
    EXPECT(400, WITH_LINE("GET / http/1.1"));
    EXPECT(400, WITH_LINE("GET / HTTP/1"));
    EXPECT(400, WITH_LINE("GET / HTTP/1.10"));
    EXPECT(400, WITH_LINE("GET / HTTP/1.x"));
    EXPECT(505, WITH_LINE("GET / HTTP/0.9"));
    EXPECT(505, "PRI * HTTP/2.0\r\n");
    EXPECT(501, WITH_LINE("CONNECT a:80 HTTP/1.1"));
}

Test(http, an_absolute_target_names_the_host) {
    const struct uw_http_head *head = &PARSE(WITH_LINE("GET http://b:8/c?d HTTP/1.1"))->head;
    cr_expect_str_eq(head->host, "b:8");
    cr_expect_str_eq(head->target, "/c?d");
    cr_expect_str_eq(PARSE(WITH_LINE("GET HTTPS://[::1] HTTP/1.1"))->head.target, "/");
    cr_expect_str_eq(PARSE(WITH_LINE("GET http://b?d HTTP/1.1"))->head.target, "/?d");
    cr_expect_str_eq(PARSE(WITH_LINE("OPTIONS http://b HTTP/1.1"))->head.target, "*");
    cr_expect_str_eq(PARSE(WITH_LINE("OPTIONS http://b/ HTTP/1.1"))->head.target, "/");
    cr_expect_str_eq(PARSE(WITH_LINE("OPTIONS http://b?d HTTP/1.1"))->head.target, "/?d");
    EXPECT(400, WITH_LINE("GET http://[1]/ HTTP/1.1"));
    EXPECT(400, WITH_LINE("GET http://b%/ HTTP/1.1"));
    EXPECT(400, "GET http://b/ HTTP/1.1\r\n\r\n");
    EXPECT(400, WITH_LINE("GET http:///c HTTP/1.1"));
    EXPECT(400, WITH_LINE("GET http://user@b/ HTTP/1.1"));
    EXPECT(400, WITH_LINE("GET ftp://b/ HTTP/1.1"));
}

Test(http, there_is_one_sound_host) {
    cr_expect_str_eq(PARSE("GET / HTTP/1.0\r\n\r\n")->head.host, "");
    EXPECT(UW_HTTP_DONE, WITH_HOST(""));
    EXPECT(UW_HTTP_DONE, WITH_HOST("[::ffff:1.2.3.4]:80"));
    EXPECT(400, "GET / HTTP/1.1\r\n\r\n");
    EXPECT(400, GET "Host: a\r\n\r\n");
    EXPECT(400, WITH_HOST("a b"));
    EXPECT(400, WITH_HOST("a/b"));
    EXPECT(400, WITH_HOST("u@a"));
    EXPECT(400, WITH_HOST("a:x"));
    EXPECT(400, WITH_HOST(":80"));
    EXPECT(400, WITH_HOST("[::1"));
    EXPECT(400, WITH_HOST("[]"));
    EXPECT(400, WITH_HOST("[:::]"));
    EXPECT(400, WITH_HOST("[1.2.3.4]"));
    EXPECT(400, WITH_HOST("[::1%2]"));
    EXPECT(UW_HTTP_DONE, WITH_HOST("[ffff:ffff:ffff:ffff:ffff:ffff:255.255.255.255]"));
    cr_expect_eq(verdict_with_zeros(WITH_HOST("[%0*d]"), 80), 400);
    EXPECT(UW_HTTP_DONE, WITH_HOST("a%2Db%2d"));
    EXPECT(400, WITH_HOST("a%"));
    EXPECT(400, WITH_HOST("a%2"));
    EXPECT(400, WITH_HOST("a%g0"));
}

Test(http, bad_bytes_are_refused_before_their_line_ends) {
    EXPECT(400, "GET / HTTP/1.1\n");
    EXPECT(400, "\n");
    EXPECT(400, GET "\n");
    EXPECT(400, GET "X: a\rb");
    EXPECT(400, GET "X: a\0");
    EXPECT(400, GET "X: a\x7f");
    EXPECT(400, "\x16");
}

Test(http, header_lines) {
    EXPECT(UW_HTTP_MORE, GET "X: a\r\n\r");
    EXPECT(400, GET "X: a\r\n b\r\n");
    EXPECT(400, GET "X: a\r\n\tY: b\r\n");
    EXPECT(400, GET " \r\n");
    EXPECT(400, GET "X : a\r\n");
    EXPECT(400, GET ": a\r\n");
    EXPECT(400, GET "X\r\n");
    EXPECT(400, GET "X[]: a\r\n");
    EXPECT(400, GET "\xc3\xa9: a\r\n");
}

Test(http, lengths) {
    const struct parsed *parsed = PARSE(POST "content-length: 003\r\n\r\nabcnext");
    cr_expect_str_eq(parsed->data, "abc");
    cr_expect_str_eq(parsed->bytes + parsed->used, "next");
    EXPECT(UW_HTTP_MORE, POST "Content-Length: 40\r\n\r\n");
    EXPECT(413, POST "Content-Length: 41\r\n\r\n");
    EXPECT(413, POST "Content-Length: 18446744073709551615\r\n\r\n");
    EXPECT(400, POST "Content-Length: 18446744073709551616\r\n\r\n");
    EXPECT(400, POST "Content-Length: 1\r\nContent-Length: 2\r\n\r\n");
    EXPECT(400, POST "Content-Length: 0\r\nContent-Length: 0\r\n\r\n");
    EXPECT(400, POST "Content-Length: 1, 1\r\n\r\n");
    EXPECT(400, POST "Content-Length: +1\r\n\r\n");
    EXPECT(400, POST "Content-Length: -1\r\n\r\n");
    EXPECT(400, POST "Content-Length: 0x1\r\n\r\n");
    EXPECT(400, POST "Content-Length:\r\n\r\n");
}

Test(http, codings) {
    EXPECT(UW_HTTP_DONE, POST "transfer-encoding: , CHUNKED ,\r\n\r\n0\r\n\r\n");
    EXPECT(400, POST "Transfer-Encoding: chunked\r\nContent-Length: 0\r\n\r\n");
    EXPECT(400, POST "Content-Length: 0\r\nTransfer-Encoding: chunked\r\n\r\n");
    EXPECT(400, "POST / HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n");
    EXPECT(400, POST "Transfer-Encoding: chunked, chunked\r\n\r\n");
    EXPECT(400, POST "Transfer-Encoding: chunked\r\nTransfer-Encoding: gzip\r\n\r\n");
    EXPECT(400, POST "Transfer-Encoding: chunked\r\nTransfer-Encoding:\r\n\r\n");
    EXPECT(400, POST "Transfer-Encoding: chunked;a=b\r\n\r\n");
    EXPECT(400, POST "Transfer-Encoding: chunkedx\r\n\r\n");
    EXPECT(400, POST "Transfer-Encoding: gzip\r\n\r\n");
    EXPECT(501, POST "Transfer-Encoding: gzip, chunked\r\n\r\n");
    EXPECT(501, POST "Transfer-Encoding: gzip\r\nTransfer-Encoding: chunked\r\n\r\n");
}

Test(http, options_and_expectations) {
    cr_expect(PARSE(GET "Connection: closer\r\n\r\n")->head.keeps_alive);
    cr_expect_not(PARSE(GET "Connection: keep-alive , Close\r\n\r\n")->head.keeps_alive);
    cr_expect_not(PARSE("GET / HTTP/1.0\r\n\r\n")->head.keeps_alive);
    cr_expect(PARSE("GET / HTTP/1.0\r\nConnection: Keep-Alive\r\n\r\n")->head.keeps_alive);
    cr_expect(PARSE(POST "Expect: 100-Continue\r\n\r\n")->head.expects_continue);
    cr_expect_not(PARSE("POST / HTTP/1.0\r\nExpect: 100-continue\r\n\r\n")->head.expects_continue);
    EXPECT(417, POST "Expect: 100-continue, more\r\n\r\n");
}

Test(http, chunks_lose_their_framing) {
    const struct parsed *parsed = PARSE(
        CHUNKED "A\r\n0123456789\r\n002 ; a = b\t;c;d=\"\\\";\"\r\n\r\n\r\n0;e\r\nT: v\r\nU:\r\n\r\nnext");
    cr_expect_eq(parsed->verdict, UW_HTTP_DONE);
    cr_expect_str_eq(parsed->data, "0123456789\r\n");
    cr_expect_str_eq(parsed->bytes + parsed->used, "next");
}

Test(http, bad_chunks) {
    EXPECT(400, CHUNKED "\r\n");
    EXPECT(400, CHUNKED " 1\r\n");
    EXPECT(400, CHUNKED "1 \r\n");
    EXPECT(400, CHUNKED "-1\r\n");
    EXPECT(400, CHUNKED "0x1\r\n");
    EXPECT(400, CHUNKED "1\n");
    EXPECT(400, CHUNKED "1\ra");
    EXPECT(400, CHUNKED "10000000000000001\r\n");
    EXPECT(400, CHUNKED "1\r\nab");
    EXPECT(400, CHUNKED "1\r\na\n");
    EXPECT(400, CHUNKED "1\r\na\r0");
    EXPECT(400, CHUNKED "1;\r\n");
    EXPECT(400, CHUNKED "1;a\n");
    EXPECT(400, CHUNKED "1;a b\r\n");
    EXPECT(400, CHUNKED "1;a=\r\n");
    EXPECT(400, CHUNKED "1;a=\"\r\n");
    EXPECT(400, CHUNKED "1;a=\"\\\n");
    EXPECT(400, CHUNKED "1;a=\"b\"c\r\n");
    EXPECT(400, CHUNKED "0\r\n\n");
    EXPECT(400, CHUNKED "0\r\n\rG");
    EXPECT(400, CHUNKED "0\r\nT : v\r\n");
    EXPECT(400, CHUNKED "0\r\nT: v\n");
    EXPECT(400, CHUNKED "0\r\nT: v\rU");
    EXPECT(400, CHUNKED "0\r\nT: v\r\n w\r\n");
    EXPECT(400, CHUNKED "0\r\nGET / HTTP/1.1\r\n");
}

Test(http, limits_are_exact) {
    cr_expect_eq(verdict_with_zeros(WITH_LINE("GET /%0*d HTTP/1.1"), 48), UW_HTTP_DONE);
    cr_expect_eq(verdict_with_zeros(WITH_LINE("GET /%0*d HTTP/1.1"), 49), 414);
    cr_expect_eq(verdict_with_zeros("\r\n" WITH_LINE("GET /%0*d HTTP/1.1"), 47), 414);
    cr_expect_eq(verdict_with_zeros("GET /%0*d", 59), 414);
    cr_expect_eq(verdict_with_zeros(GET "X:%0*d\r\n\r\n", 97), UW_HTTP_DONE);
    cr_expect_eq(verdict_with_zeros(GET "X:%0*d\r\n\r\n", 98), 431);
    EXPECT(UW_HTTP_DONE, GET "A:\r\nB:\r\nC:\r\nD:\r\nE:\r\n\r\n");
    EXPECT(431, GET "A:\r\nB:\r\nC:\r\nD:\r\nE:\r\nF:\r\n");
    cr_expect_eq(verdict_with_zeros(CHUNKED "27\r\n%0*d\r\n1\r\na\r\n0\r\n\r\n", 39), UW_HTTP_DONE);
    cr_expect_eq(verdict_with_zeros(CHUNKED "27\r\n%0*d\r\n2\r\n", 39), 413);
    EXPECT(413, CHUNKED "1\r\na\r\nffffffffffffffff\r\n");
}

Test(http, padding_is_bounded_and_data_pays_for_more) {
    cr_expect_eq(verdict_with_zeros(CHUNKED "%0*d\r\n\r\n", 129), UW_HTTP_DONE);
    cr_expect_eq(verdict_with_zeros(CHUNKED "%0*d", 130), 413);
    cr_expect_eq(verdict_with_zeros(CHUNKED "3;%0*d\r\nabc\r\n1;ab\r\n", 127), UW_HTTP_MORE);
    cr_expect_eq(verdict_with_zeros(CHUNKED "3;%0*d\r\nabc\r\n1;abc", 127), 413);
    cr_expect_eq(verdict_with_zeros(CHUNKED "0;a\r\nT:%0*d\r\n\r\n", 124), UW_HTTP_DONE);
    cr_expect_eq(verdict_with_zeros(CHUNKED "0\r\nT:%0*d\r\n\r\n", 125), 431);
}
