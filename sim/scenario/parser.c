// Scenario files: a keyword and its words on each line, and indented blocks after some.
#include "scenario/parser.h"

#include <stdlib.h>
#include <string.h>

#include "core/channel.h"
#include "scenario/decode.h"
#include "scenario/flags.h"
#include "scenario/paths.h"
#include "scenario/words.h"

enum { TAB_WIDTH = 8 };

enum keyword {
    PROGRAM = OPTION_COUNT,
    ARGS,
    ENV,
    DIRECTORY,
    AT,
    FAIL,
    GIVEN_FILE,
    EXPECT,
    PIN,
    SCHEDULE,
    STORY,
    NETWORK,
    PEER
};
static const char *const keywords[] = {OPTION_NAMES, "program", "args",    "env",    "directory",
                                       "at",         "fail",    "file",    "expect", "pin",
                                       "schedule",   "story",   "network", "peer",   NULL};

bool parser_takes(const struct parser *parser, unsigned count, const char *form) {
    if (parser->count > count)
        return complain(parser->error, "unexpected '%.80s'; write `%s`", parser->words[count], form);
    return parser->count == count || complain(parser->error, "something is missing; write `%s`", form);
}

bool parser_once(const struct parser *parser, const char *what) {
    unsigned first_line = GPOINTER_TO_UINT(g_hash_table_lookup(parser->first_lines, what));
    if (first_line) return complain(parser->error, "`%.200s` is already given on line %u", what, first_line);
    return g_hash_table_insert(parser->first_lines, g_strdup(what), GUINT_TO_POINTER(parser->number));
}

// A path with spaces need not be quoted: words are joined until they name a file.
static bool take_file(struct parser *parser, unsigned *index) {
    g_autoptr(GString) name = g_string_new("");
    for (unsigned last = *index; last < parser->count && name->len < PATH_MAX; last++) {
        g_string_append_printf(name, "%s%s", last > *index ? " " : "", parser->words[last]);
        g_autofree char *path = path_from(parser->folder, name->str);
        if (!g_file_test(path, G_FILE_TEST_IS_REGULAR)) continue;
        g_ptr_array_add(parser->scenario->files, g_steal_pointer(&path));
        *index = last;
        return true;
    }
    return complain(parser->error, "there is no file '%.200s' (paths start from the scenario's folder)",
                    parser->words[*index]);
}

static bool parse_program(struct parser *parser) {
    if (parser->count == 1) return parser_takes(parser, 2, "program FILE.c");
    for (unsigned i = 1; i < parser->count; i++) {
        bool taken = is_compiler_flag(parser->words[i])
                         ? take_compiler_flag(parser->words, parser->count, &i, parser->folder,
                                              parser->scenario->flags, parser->error)
                         : take_file(parser, &i);
        if (!taken) return false;
        if (parser->scenario->files->len + parser->scenario->flags->len > MAX_PROGRAM_WORDS)
            return complain(parser->error, "a program can have at most %d files and flags",
                            MAX_PROGRAM_WORDS);
    }
    return true;
}

static bool parse_list(struct parser *parser, GPtrArray *list, bool is_environment) {
    for (unsigned i = 1; i < parser->count; i++) {
        const char *word = parser->words[i];
        if (is_environment && (word[0] == '=' || !strchr(word, '=')))
            return complain(parser->error, "'%.80s' is not NAME=VALUE", word);
        if ((parser->list_sizes[is_environment] += strlen(word) + 1) > MAX_WORDS_SIZE)
            return complain(parser->error, "the %s can be at most %d bytes",
                            is_environment ? "environment" : "arguments", MAX_WORDS_SIZE);
        g_ptr_array_add(list, g_strdup(word));
    }
    return true;
}

static bool parse_directory(const struct parser *parser) {
    if (!parser_takes(parser, 2, "directory PATH")) return false;
    g_free(parser->scenario->directory);
    parser->scenario->directory = path_from(parser->folder, parser->words[1]);
    return g_file_test(parser->scenario->directory, G_FILE_TEST_IS_DIR) ||
           complain(parser->error, "there is no folder '%.200s'", parser->words[1]);
}

// Skips blanks up to column `limit`, and returns the column reached.
static size_t skip_indent(const char **line, size_t limit) {
    size_t column = 0;
    for (; column < limit && (**line == ' ' || **line == '\t'); ++*line)
        column = **line == '\t' ? (column / TAB_WIDTH + 1) * TAB_WIDTH : column + 1;
    return column;
}

unsigned parser_measure_block(const struct parser *parser, size_t *least) {
    const char *text = parser->lines[parser->number - 1];
    size_t outer = skip_indent(&text, SIZE_MAX);
    unsigned last = parser->number;
    *least = SIZE_MAX;
    for (unsigned number = last + 1; (text = parser->lines[number - 1]); number++) {
        size_t indent = skip_indent(&text, SIZE_MAX);
        if (!*text || (indent <= outer && *text == '#')) continue;
        if (indent <= outer) break;
        *least = MIN(*least, indent);
        last = number;
    }
    return last;
}

static char *take_block(struct parser *parser) {
    GString *block = g_string_new("");
    size_t indent;
    for (unsigned last = parser_measure_block(parser, &indent); parser->number < last;) {
        const char *text = parser->lines[parser->number++];
        if (skip_indent(&text, indent) < indent && *text) continue; // an outer comment
        g_string_append_printf(block, "%s\n", text);
    }
    return g_string_free(block, false);
}

bool parser_add_text(struct parser *parser, GArray *texts, enum text_kind kind, const char *name,
                     const char *body) {
    struct text text = {kind, g_strdup(name), body ? g_strdup(body) : take_block(parser)};
    g_array_append_val(texts, text);
    parser->text_size += text_size(text);
    if (strlen(text.body) > MAX_OUTPUT)
        return complain(parser->error, "a block can be at most %d bytes", MAX_OUTPUT);
    return parser->text_size <= MAX_TEXTS_SIZE ||
           complain(parser->error, "a scenario's blocks can be at most %d MiB in all", MAX_TEXTS_SIZE >> 20);
}

static bool parse_pins(struct parser *parser, bool saved) {
    GArray *pins = parser->scenario->pins;
    if (!parser_takes(parser, 1, saved ? "schedule" : "pin")) return false;
    if (pins->len) return complain(parser->error, "a scenario has a `pin` or a `schedule`, not both");
    parser->scenario->pins_are_saved = saved;
    size_t indent;
    for (unsigned last = parser_measure_block(parser, &indent); parser->number < last;) {
        g_autoptr(GPtrArray) words = split_words(parser->lines[parser->number++], parser->error);
        if (!words) return false;
        if (!words->len) continue;
        if (pins->len == MAX_PINS)
            return complain(parser->error, "a scenario can have at most %d pinned steps", MAX_PINS);
        struct pin_line *line =
            &g_array_index(g_array_set_size(pins, pins->len + 1), struct pin_line, pins->len - 1);
        line->pin.line = parser->number;
        if (!parse_pin((char **)words->pdata, words->len, line, parser->error)) return false;
    }
    return pins->len || complain(parser->error, "the steps have to follow on indented lines");
}

static bool parse_statement(struct parser *parser) {
    struct scenario *scenario = parser->scenario;
    int keyword = choose_word(parser->words[0], keywords, "keyword", parser->error);
    if (keyword < 0) return false;
    bool repeats = keyword == PROGRAM || keyword == ARGS || keyword == ENV || keyword == AT ||
                   keyword == GIVEN_FILE || keyword == EXPECT || keyword == NETWORK || keyword == PEER;
    if (!repeats && !parser_once(parser, keywords[keyword])) return false;
    switch (keyword) {
    case PROGRAM: return parse_program(parser);
    case ARGS: return parse_list(parser, scenario->arguments, false);
    case ENV: return parse_list(parser, scenario->environment, true);
    case DIRECTORY: return parse_directory(parser);
    case AT: return parse_at(parser);
    case FAIL: return parse_fail(parser);
    case GIVEN_FILE: return parse_file(parser);
    case EXPECT: return parse_expect(parser);
    case STORY: return parse_story(parser);
    case NETWORK: return parse_network(parser);
    case PEER: return parse_peer(parser);
    case PIN:
    case SCHEDULE: return parse_pins(parser, keyword == SCHEDULE);
    default: {
        g_autofree char *form = g_strconcat(keywords[keyword], " VALUE", NULL);
        return parser_takes(parser, 2, form) &&
               option_set(&scenario->options, (enum option)keyword, parser->words[1], parser->error);
    }
    }
}

// Lines keep their numbers. An empty `args` stands in for a statement, and ends a block above as that did.
static void copy_statement(const struct parser *parser, unsigned first) {
    int keyword = parser->count ? choose_word(parser->words[0], keywords, "keyword", NULL) : -1;
    bool is_portable = keyword != PROGRAM && keyword != STORY && keyword != DIRECTORY;
    GString *text = parser->scenario->portable_text;
    for (unsigned number = first; number <= parser->number; number++) {
        const char *line = parser->lines[number - 1];
        if (is_portable)
            g_string_append(text, line);
        else if (number == first)
            g_string_append(g_string_append_len(text, line, (gssize)strspn(line, " \t")), "args");
        g_string_append_c(text, '\n');
    }
}

static bool check_lengths(struct parser *parser) {
    for (unsigned i = 0; parser->lines[i]; i++) {
        if (strlen(parser->lines[i]) <= MAX_LINE_SIZE) continue;
        parser->number = i + 1;
        return complain(parser->error, "a line can be at most %d MiB", MAX_LINE_SIZE >> 20);
    }
    return true;
}

static bool parse_lines(struct parser *parser) {
    while (parser->lines[parser->number]) {
        g_autoptr(GPtrArray) words = split_words(parser->lines[parser->number++], parser->error);
        if (!words) return false;
        unsigned line = parser->number;
        parser->count = words->len;
        g_ptr_array_add(words, NULL);
        parser->words = (char **)words->pdata;
        if (parser->count && !parse_statement(parser)) return false;
        copy_statement(parser, line);
        if (parser->scenario->story && parser->scenario->files->len) {
            parser->number = line;
            return complain(parser->error, "a scenario has a `story` or a `program`, not both");
        }
    }
    parser->number = 1;
    parser->scenario->saved_seed = parser->scenario->options.first_seed;
    return parser->scenario->files->len || parser->scenario->story ||
           complain(parser->error, "there is no `program` line that names a file, and no `story`");
}

struct scenario *scenario_parse(const char *path, const char *bytes, size_t size, GError **error) {
    g_auto(GStrv) lines = decode_lines(bytes, size, error);
    if (!lines) return g_prefix_error(error, "%s:1: ", path), NULL;
    // Through its real folder, so that `..` means what it does to the system.
    g_autofree char *given = g_path_get_dirname(path), *real = realpath(given, NULL);
    g_autoptr(GHashTable) first_lines = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    struct parser parser = {.scenario = scenario_new(path, real ? real : given),
                            .first_lines = first_lines,
                            .lines = lines,
                            .error = error};
    g_autofree char *folder = g_strdup(parser.scenario->directory);
    parser.folder = folder;
    if (check_lengths(&parser) && parse_lines(&parser)) return parser.scenario;
    g_prefix_error(error, "%s:%u: ", path, parser.number);
    scenario_free(parser.scenario);
    return NULL;
}
