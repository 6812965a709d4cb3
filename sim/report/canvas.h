// Pictures whose time runs down the page. Every box is placed here, in points, and Graphviz only draws.
#pragma once

#include <glib.h>

enum { TEXT_HEIGHT = 13, ROW_GAP = 12 };

#define INK "#1f2933"
#define FAINT "#7b8794"
#define BLUE "#2563eb"
#define GREEN "#15803d"
#define VIOLET "#6d28d9"
#define MOVES "#0e7490"
#define MOVE_EDGE "color=\"" MOVES "\" penwidth=2 style=dotted"
#define SURPRISE "#b45309"
#define FAILURE "#b91c1c"

#define HEADING_STYLE "style=filled color=\"" INK "\" fillcolor=\"" INK "\" fontcolor=white fontsize=13"
#define SURPRISE_STYLE "color=\"" SURPRISE "\" fillcolor=\"#fef3c7\""
#define FAILURE_STYLE "color=\"" FAILURE "\" fillcolor=\"#fee2e2\" fontcolor=\"" FAILURE "\" penwidth=2"

struct canvas {
    GString *dot;
    int box_width, wrap_at; // the latter in characters
    int bottom;             // of what is drawn so far
};

// `legend` is markup. `title`, like every other text here, may be anything.
struct canvas canvas_new(const char *name, const char *title, const char *legend, int box_width, int wrap_at);
char *canvas_finish(struct canvas *canvas);

// Adds any text to a label as markup, wrapped at `width` characters. Returns the number of lines.
int canvas_add_text(GString *label, const char *text, int width);

// Likewise, on a new line unless it is the label's first. `font` has the attributes. No text adds nothing.
int canvas_add_line(GString *label, const char *font, const char *text, int width);
int canvas_add_heading(GString *label, const char *font, const char *text, int width);

// The label as a block that is at least `width` points wide, with its lines to the "left" or "center".
char *canvas_align(const char *label, const char *side, int width);

// Each goes below all that is drawn, centred on `x`. A box returns how far down its middle is.
int canvas_box(struct canvas *canvas, const char *id, int x, const char *text, const char *detail,
               const char *style);
int canvas_labelled_box(struct canvas *canvas, const char *id, int x, const char *label, int lines,
                        const char *style);
void canvas_gap(struct canvas *canvas, int x, const char *text);

// A line from the box called `head` and this number, down past all that is drawn.
void canvas_lane(struct canvas *canvas, unsigned lane, int x);
