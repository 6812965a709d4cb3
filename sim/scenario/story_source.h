// Writes the C that a story becomes. A statement is one line of it, under a #line that is the scenario's.
#pragma once

#include <glib.h>
#include <stdint.h>

#include <unweave/instruction.h>

// A step as it is read: the arrays that it points to, and its initialisers.
struct step_source {
    GString *arrays, *fields;
};

struct step_source *step_source_new(void);
void step_source_free(struct step_source *step);

// `field` is a designator without its dot, such as "words[2]".
void step_set(struct step_source *step, const char *field, uint64_t value);
void step_set_item(struct step_source *step, const char *field, unsigned name, gboolean is_new);

// Gives it `text`, `size`, and `bytes` that can be written and start as a copy of the text or else zeroed.
void step_set_text(struct step_source *step, const char *text, gboolean copies);
void step_set_code(struct step_source *step, const GArray *instructions, const GArray *table);
void step_set_stack(struct step_source *step, const GPtrArray *lines);

// Each adds statements to `body`.
void source_add_step(GString *body, unsigned line, const char *action, const struct step_source *step);
void source_add_probe(GString *body, unsigned line, const char *name);
void source_add_together(GString *body, unsigned line, const GPtrArray *functions);
void source_begin_if(GString *body, unsigned line, unsigned outcome, uint64_t statuses);
void source_end_if(GString *body);

// Adds to `functions` one that a thread can start on.
void source_add_thread(GString *functions, unsigned line, const char *function, const GString *body);

// The whole program, for a story whose keyword is on `line` of the file at `path`. `names` ends in NULL.
char *source_finish(const char *path, unsigned line, const char *const *names, const GString *functions,
                    const GString *body);
