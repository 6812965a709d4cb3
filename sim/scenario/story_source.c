#include "scenario/story_source.h"

#include <inttypes.h>
#include <string.h>

// Anything that could end the literal, or begin an escape or a trigraph, is written in octal.
static void add_literal(GString *source, const char *text) {
    g_string_append_c(source, '"');
    for (; *text; text++) {
        if (g_ascii_isalnum(*text) || strchr(" _-./", *text))
            g_string_append_c(source, *text);
        else
            g_string_append_printf(source, "\\%03o", (unsigned char)*text);
    }
    g_string_append_c(source, '"');
}

static void add_literals(GString *source, const char *const *texts, unsigned count) {
    g_string_append_c(source, '{');
    for (unsigned i = 0; i < count; i++) {
        add_literal(source, texts[i]);
        g_string_append(source, ", ");
    }
    g_string_append(source, "}; ");
}

struct step_source *step_source_new(void) {
    struct step_source *step = g_new(struct step_source, 1);
    *step = (struct step_source){g_string_new(""), g_string_new("")};
    return step;
}

void step_source_free(struct step_source *step) {
    g_string_free(step->arrays, TRUE);
    g_string_free(step->fields, TRUE);
    g_free(step);
}

void step_set(struct step_source *step, const char *field, uint64_t value) {
    g_string_append_printf(step->fields, ", .%s = %" PRIu64 "U", field, value);
}

void step_set_item(struct step_source *step, const char *field, unsigned name, gboolean is_new) {
    g_string_append_printf(step->fields, ", .%s = {%u, %d}", field, name, is_new);
}

void step_set_text(struct step_source *step, const char *text, gboolean copies) {
    g_string_append_printf(step->arrays, "static char bytes[%zu] = ", strlen(text) + 1);
    add_literal(step->arrays, copies ? text : "");
    g_string_append(step->arrays, "; ");
    add_literal(g_string_append(step->fields, ", .bytes = bytes, .text = "), text);
    step_set(step, "size", strlen(text));
}

void step_set_code(struct step_source *step, const GArray *instructions, const GArray *table) {
    if (instructions->len) {
        g_string_append(step->arrays, "static const uw_instruction instructions[] = {");
        for (unsigned i = 0; i < instructions->len; i++) {
            const uw_instruction *instruction = &g_array_index(instructions, uw_instruction, i);
            for (size_t byte = 0; byte < sizeof instruction->bytes; byte++)
                g_string_append_printf(step->arrays, "%s%d", byte ? "," : "{{", instruction->bytes[byte]);
            g_string_append(step->arrays, "}}, ");
        }
        g_string_append(step->arrays, "}; ");
        g_string_append_printf(step->fields, ", .instructions = instructions, .count = %u",
                               instructions->len);
    }
    if (table->len) {
        g_string_append(step->arrays, "static const unsigned table[] = {");
        for (unsigned i = 0; i < table->len; i++)
            g_string_append_printf(step->arrays, "%u, ", g_array_index(table, unsigned, i));
        g_string_append(step->arrays, "}; ");
        g_string_append_printf(step->fields, ", .table = table, .table_count = %u", table->len);
    }
}

void step_set_stack(struct step_source *step, const GPtrArray *lines) {
    if (!lines->len) return;
    g_string_append(step->arrays, "static const char *const stack[] = ");
    add_literals(step->arrays, (const char *const *)lines->pdata, lines->len);
    g_string_append_printf(step->fields, ", .stack = stack, .count = %u", lines->len);
}

void source_add_step(GString *body, unsigned line, const char *action, const struct step_source *step) {
    g_string_append_printf(body,
                           "#line %u\n{ %sstatic const struct story_step step = {.line = %u%s}; "
                           "STORY_TAKE(story_%s, &step, &report); }\n",
                           line, step->arrays->str, line, step->fields->str, action);
}

void source_add_probe(GString *body, unsigned line, const char *name) {
    g_string_append_printf(body, "#line %u\nSTORY_PROBE(", line);
    add_literal(body, name);
    g_string_append(body, ");\n");
}

void source_add_together(GString *body, unsigned line, const GPtrArray *functions) {
    g_string_append_printf(body, "#line %u\n{ static void *(*const threads[])(void *) = {", line);
    for (unsigned i = 0; i < functions->len; i++)
        g_string_append_printf(body, "%s, ", (char *)functions->pdata[i]);
    g_string_append_printf(body, "}; uw_story_expect_(story_together(threads, %u)); }\n", functions->len);
}

void source_begin_if(GString *body, unsigned line, unsigned outcome, uint64_t statuses) {
    g_string_append_printf(body, "#line %u\nif (%" PRIu64 "ULL >> story_things[%u].status & 1) {\n", line,
                           statuses, outcome);
}

void source_end_if(GString *body) {
    g_string_append(body, "}\n");
}

#define DECLARE_REPORT "struct story_report report; report.length = 0;"

void source_add_thread(GString *functions, unsigned line, const char *function, const GString *body) {
    g_string_append_printf(functions,
                           "#line %u\nstatic void *%s(void *nothing) { " DECLARE_REPORT "\n"
                           "%s#line %u\nreturn nothing; }\n",
                           line, function, body->str, line);
}

char *source_finish(const char *path, unsigned line, const char *const *names, const GString *functions,
                    const GString *body) {
    unsigned count = g_strv_length((char **)names);
    GString *source = g_string_new("");
    g_string_append_printf(source, "#line %u ", line);
    add_literal(source, path);
    g_string_append(source, "\nconst char *const story_names[] = ");
    add_literals(source, names, count);
    g_string_append_printf(source,
                           "struct story_thing story_things[%u];\n"
                           "%s#line %u\nint main(void) { " DECLARE_REPORT "\n"
                           "%s#line %u\nstory_end(%u); return 0; }\n",
                           count, functions->str, line, body->str, line, count);
    return g_string_free(source, FALSE);
}
