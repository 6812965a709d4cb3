#include "report/json_line.h"

#include <string.h>

struct scan {
    struct json_line *line;
    const char *at, *end;
};

static void skip_blanks(struct scan *scan) {
    while (scan->at < scan->end && (*scan->at == ' ' || *scan->at == '\t')) scan->at++;
}

static bool take(struct scan *scan, char mark) {
    skip_blanks(scan);
    if (scan->at == scan->end || *scan->at != mark) return false;
    scan->at++;
    return true;
}

static bool take_plain_string(struct scan *scan, struct json_token *token) {
    const char *start = scan->at + 1, *at = start;
    unsigned char all_bits = 0;
    while ((unsigned char)*at >= ' ' && *at != '"' && *at != '\\') all_bits |= (unsigned char)*at++;
    if (*at != '"' || (all_bits & 0x80 && !g_utf8_validate(start, at - start, NULL))) return false;
    *token = (struct json_token){JSON_STRING, start, (size_t)(at - start), 0};
    scan->at = at + 1;
    return true;
}

static bool take_integer(struct scan *scan, struct json_token *token) {
    const char *digits = scan->at + (*scan->at == '-'), *at = digits;
    while (*at >= '0' && *at <= '9') at++;
    if (at == digits || (*digits == '0' && at > digits + 1) || *at == '.' || *at == 'e' || *at == 'E')
        return false;
    *token = (struct json_token){JSON_INTEGER, scan->at, (size_t)(at - scan->at), 0};
    scan->at = at;
    return true;
}

static bool take_word(struct scan *scan, const char *word, json_type type, struct json_token *token) {
    if (strncmp(scan->at, word, strlen(word)) != 0) return false;
    *token = (struct json_token){.type = type};
    scan->at += strlen(word);
    return true;
}

static bool take_with_jansson(struct scan *scan, struct json_token *token) {
    json_error_t error;
    json_t *value = json_loadb(
        scan->at, (size_t)(scan->end - scan->at),
        JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK | JSON_ALLOW_NUL | JSON_DECODE_INT_AS_REAL, &error);
    if (!value) return false;
    scan->line->decoded = g_slist_prepend(scan->line->decoded, value);
    *token = (struct json_token){json_typeof(value), json_string_value(value), json_string_length(value),
                                 json_real_value(value)};
    scan->at += error.position;
    return true;
}

static bool take_token(struct scan *scan, struct json_token *token) {
    skip_blanks(scan);
    switch (*scan->at) {
    case '"': return take_plain_string(scan, token) || take_with_jansson(scan, token);
    case 'n': return take_word(scan, "null", JSON_NULL, token);
    case 't': return take_word(scan, "true", JSON_TRUE, token);
    case 'f': return take_word(scan, "false", JSON_FALSE, token);
    default: return take_integer(scan, token) || take_with_jansson(scan, token);
    }
}

static bool take_member(struct scan *scan) {
    struct json_line *line = scan->line;
    if (line->count == line->capacity)
        line->members = g_renew(struct json_member, line->members, line->capacity = 2 * line->capacity + 16);
    struct json_member *member = &line->members[line->count++];
    return take_token(scan, &member->key) && member->key.type == JSON_STRING && take(scan, ':') &&
           take_token(scan, &member->value);
}

static void forget_tokens(struct json_line *line) {
    for (; line->decoded; line->decoded = g_slist_delete_link(line->decoded, line->decoded))
        json_decref(line->decoded->data);
    line->count = 0;
}

bool json_line_parse(struct json_line *line, const char *text, size_t length) {
    struct scan scan = {line, text, text + length};
    forget_tokens(line);
    if (!take(&scan, '{')) return false;
    while (!take(&scan, '}'))
        if ((line->count && !take(&scan, ',')) || !take_member(&scan)) return false;
    skip_blanks(&scan);
    return scan.at == scan.end;
}

void json_line_clear(struct json_line *line) {
    forget_tokens(line);
    g_free(line->members);
}

bool json_token_is(const struct json_token *token, const char *string) {
    if (token->type != JSON_STRING) return false;
    size_t same = 0;
    while (same < token->length && string[same] && token->text[same] == string[same]) same++;
    return same == token->length && !string[same];
}

// Of two with one key the last counts, as it does for jq.
const struct json_token *json_line_get(const struct json_line *line, const char *key) {
    size_t length = strlen(key);
    for (size_t i = line->count; i-- > 0;) {
        const struct json_member *member = &line->members[i];
        if (member->key.length == length && !memcmp(member->key.text, key, length)) return &member->value;
    }
    return NULL;
}

bool json_token_number(const struct json_token *token, uint64_t *number) {
    *number = 0;
    if (token->type == JSON_REAL) { // beyond 2^53 it may have been rounded
        if (token->real >= 0 && token->real < 0x1p53) *number = (uint64_t)token->real;
        return (double)*number == token->real;
    }
    for (size_t i = 0; i < token->length; i++) {
        unsigned digit = (unsigned)token->text[i] - '0';
        if (digit > 9 || __builtin_mul_overflow(*number, 10, number) ||
            __builtin_add_overflow(*number, digit, number))
            return false;
    }
    return token->length;
}
