// The `story` block, and the statements in it that hold others.
#include "scenario/story.h"

#include <string.h>

#include "cc/story_limits.h"
#include "scenario/story_source.h"
#include "scenario/story_steps.h"
#include "scenario/words.h"

enum { LARGEST_STORY = 1 << 20, MOST_STATEMENTS = 4096, DEEPEST_IF = 8, LONGEST_PROBE = 127 };

enum { VERB_TOGETHER = STEP_VERB_COUNT, VERB_IF, VERB_PROBE };
static const char *const verbs[] = {STEP_VERBS, "together", "if", "probe", NULL};

struct telling {
    struct parser *parser;
    struct names names;
    GString *functions, *body;
    unsigned statement_count, thread_count, if_depth;
};

struct together {
    struct telling *telling;
    GPtrArray *functions;
    bool runs_loop;
};

static int take_verb(struct telling *telling, struct cursor *cursor) {
    if (telling->statement_count++ == MOST_STATEMENTS)
        return complain(cursor->error, "a story can have at most %d statements", MOST_STATEMENTS), -1;
    return cursor_choice(cursor, verbs, "statement");
}

static bool take_thread(struct cursor *cursor, void *context) {
    struct together *together = context;
    struct telling *telling = together->telling;
    int verb = take_verb(telling, cursor);
    if (verb < 0) return false;
    if (verb == VERB_CONTINUATION || verb >= STEP_VERB_COUNT)
        return complain(cursor->error, "`%s` cannot be in a `together`", verbs[verb]);
    if (verb == VERB_RUN && together->runs_loop)
        return complain(cursor->error, "only one thread at a time can `run` the loop");
    if (together->functions->len == STORY_MOST_THREADS)
        return complain(cursor->error, "a `together` can have at most %d statements", STORY_MOST_THREADS);
    together->runs_loop |= verb == VERB_RUN;
    telling->names.end_racing = telling->names.list->len;
    unsigned line = telling->parser->number;
    g_autoptr(GString) body = g_string_new("");
    if (!story_parse_step(telling->parser, &telling->names, (enum verb)verb, cursor, body)) return false;
    // Pins name a thread by its function, so that cannot depend on the line, which saving changes.
    char *function = g_strdup_printf("%s_%u", verbs[verb], ++telling->thread_count);
    g_ptr_array_add(together->functions, function);
    source_add_thread(telling->functions, line, function, body);
    return true;
}

static bool refuse_empty_block(struct parser *parser, unsigned line) {
    parser->number = line;
    return complain(parser->error, "the statements have to follow on indented lines");
}

static bool parse_together(struct telling *telling, struct cursor *cursor) {
    g_autoptr(GPtrArray) functions = g_ptr_array_new_with_free_func(g_free);
    struct together together = {telling, functions, false};
    unsigned line = telling->parser->number;
    cursor->form = "together";
    telling->names.first_racing = telling->names.list->len;
    if (!cursor_end(cursor) || !story_each_line(telling->parser, take_thread, &together)) return false;
    if (!functions->len) return refuse_empty_block(telling->parser, line);
    telling->names.first_racing = telling->names.end_racing = 0;
    source_add_together(telling->body, line, functions);
    return true;
}

static take_line take_statement;

static bool parse_statements(struct telling *telling) {
    unsigned line = telling->parser->number, before = telling->statement_count;
    return story_each_line(telling->parser, take_statement, telling) &&
           (telling->statement_count > before || refuse_empty_block(telling->parser, line));
}

static bool parse_if(struct telling *telling, struct cursor *cursor) {
    cursor->form = "if OUTCOME gives STATUS";
    const struct name *outcome = names_use(&telling->names, cursor, NAME_OUTCOME, "an outcome");
    uint64_t statuses;
    if (!outcome || !cursor_keyword(cursor, "gives") || !cursor_statuses(cursor, &statuses) ||
        !cursor_end(cursor))
        return false;
    if (telling->if_depth++ == DEEPEST_IF)
        return complain(cursor->error, "`if` can be nested at most %d deep", DEEPEST_IF);
    unsigned first_name = telling->names.list->len;
    source_begin_if(telling->body, telling->parser->number, outcome->index, statuses);
    if (!parse_statements(telling)) return false;
    source_end_if(telling->body);
    names_retire(&telling->names, first_name);
    telling->if_depth--;
    return true;
}

static bool parse_probe(const struct telling *telling, struct cursor *cursor) {
    const char *name;
    cursor->form = "probe \"NAME\"";
    if (!cursor_word(cursor, &name) || !cursor_end(cursor)) return false;
    if (!*name || strlen(name) > LONGEST_PROBE)
        return complain(cursor->error, "a probe's name has from 1 to %d bytes", LONGEST_PROBE);
    source_add_probe(telling->body, telling->parser->number, name);
    return story_takes_no_block(telling->parser);
}

static bool take_statement(struct cursor *cursor, void *context) {
    struct telling *telling = context;
    int verb = take_verb(telling, cursor);
    switch (verb) {
    case -1: return false;
    case VERB_TOGETHER: return parse_together(telling, cursor);
    case VERB_IF: return parse_if(telling, cursor);
    case VERB_PROBE: return parse_probe(telling, cursor);
    default:
        return story_parse_step(telling->parser, &telling->names, (enum verb)verb, cursor, telling->body);
    }
}

static char *source_of(const struct telling *telling, unsigned line) {
    g_autoptr(GPtrArray) names = g_ptr_array_new();
    for (unsigned i = 0; i < telling->names.list->len; i++)
        g_ptr_array_add(names, ((struct name *)telling->names.list->pdata[i])->text);
    g_ptr_array_add(names, NULL);
    g_autofree char *file = g_path_get_basename(telling->parser->scenario->path);
    g_autofree char *path = g_build_filename(telling->parser->folder, file, NULL);
    return source_finish(path, line, (const char *const *)names->pdata, telling->functions, telling->body);
}

bool parse_story(struct parser *parser) {
    if (!parser_takes(parser, 1, "story")) return false;
    size_t indent;
    unsigned line = parser->number, last = parser_measure_block(parser, &indent);
    g_autoptr(GString) text = g_string_new("");
    for (unsigned index = line; index < last; index++)
        g_string_append_c(g_string_append(text, parser->lines[index]), '\n');
    if (text->len > LARGEST_STORY)
        return complain(parser->error, "a story can be at most %d MiB", LARGEST_STORY >> 20);
    g_autoptr(GString) functions = g_string_new(""), body = g_string_new("");
    struct telling telling = {.parser = parser, .functions = functions, .body = body};
    names_init(&telling.names);
    bool is_told = parse_statements(&telling);
    if (is_told) {
        parser->scenario->story = g_new(struct story, 1);
        *parser->scenario->story = (struct story){g_strdup(text->str), source_of(&telling, line)};
    }
    names_clear(&telling.names);
    return is_told;
}

void story_release(struct story *story) {
    if (!story) return;
    g_free(story->text);
    g_free(story->source);
    g_free(story);
}
