#include "report/canvas.h"

#include <string.h>

#include "report/text.h"

enum { BOX_PADDING = 10 };

// Graphviz gives a backslash a meaning of its own, even in an HTML label.
static void add_escaped(GString *label, const char *text, size_t length) {
    g_autofree char *part = g_strndup(text, length), *markup = text_markup(part);
    g_autoptr(GString) safe = g_string_new(markup);
    g_string_replace(safe, "\\", "\\\\", 0);
    g_string_append(label, safe->str);
}

int canvas_add_text(GString *label, const char *text, int width) {
    g_autofree char *valid = text_printable(text, -1, false);
    int lines = 0;
    for (const char *at = valid; *at; lines++) {
        const char *end = at, *space = NULL;
        for (int i = 0; i < width && *end; i++, end = g_utf8_next_char(end))
            if (*end == ' ') space = end;
        if (*end && *end != ' ' && space && space > at) end = space;
        if (lines) g_string_append(label, "<br/>");
        add_escaped(label, at, (size_t)(end - at));
        at = end + (*end == ' ');
    }
    return lines;
}

int canvas_add_line(GString *label, const char *font, const char *text, int width) {
    if (!*text) return 0;
    g_string_append_printf(label, "%s<font %s>", label->len ? "<br/>" : "", font);
    int lines = canvas_add_text(label, text, width);
    g_string_append(label, "</font>");
    return lines;
}

int canvas_add_heading(GString *label, const char *font, const char *text, int width) {
    g_autoptr(GString) line = g_string_new("");
    int lines = canvas_add_line(line, font, text, width);
    if (lines) g_string_append_printf(label, "%s<b>%s</b>", label->len ? "<br/>" : "", line->str);
    return lines;
}

char *canvas_align(const char *label, const char *side, int width) {
    return g_strdup_printf("<table border=\"0\" cellspacing=\"0\" cellpadding=\"0\"><tr><td width=\"%d\" "
                           "align=\"%s\" balign=\"%s\">%s</td></tr></table>",
                           width, side, side, label);
}

struct canvas canvas_new(const char *name, const char *title, const char *legend, int box_width,
                         int wrap_at) {
    GString *dot = g_string_new("");
    g_string_printf(dot,
                    "digraph %s {\n  layout=neato inputscale=72 splines=line outputorder=edgesfirst pad=0.3\n"
                    "  fontname=\"DejaVu Sans\" fontsize=11 fontcolor=\"" INK "\" labelloc=t\n  label=<<b>",
                    name);
    add_escaped(dot, title, strlen(title));
    g_string_append_printf(
        dot,
        "</b><br/><br/>%s<br/> >\n"
        "  node [shape=box fixedsize=true style=\"rounded,filled\" color=\"#9aa5b1\" fillcolor=\"#f5f7fa\"\n"
        "        fontname=\"DejaVu Sans\" fontsize=11 fontcolor=\"" INK "\"];\n  edge [arrowsize=0.7];\n",
        legend);
    return (struct canvas){dot, box_width, wrap_at, 0};
}

char *canvas_finish(struct canvas *canvas) {
    return g_string_free(g_string_append(canvas->dot, "}\n"), false);
}

int canvas_box(struct canvas *canvas, const char *id, int x, const char *text, const char *detail,
               const char *style) {
    // Rows of a table, since Graphviz sets a smaller line so close that the two touch.
    g_autoptr(GString) label =
        g_string_new("<table border=\"0\" cellspacing=\"0\" cellpadding=\"1\"><tr><td>");
    int lines = canvas_add_text(label, text, canvas->wrap_at);
    if (*detail) {
        g_string_append(label, "</td></tr><tr><td><font point-size=\"9\" color=\"" FAINT "\">");
        lines += canvas_add_text(label, detail, canvas->wrap_at + 6);
        g_string_append(label, "</font>");
    }
    g_string_append(label, "</td></tr></table>");
    return canvas_labelled_box(canvas, id, x, label->str, lines, style);
}

int canvas_labelled_box(struct canvas *canvas, const char *id, int x, const char *label, int lines,
                        const char *style) {
    int height = lines * TEXT_HEIGHT + BOX_PADDING, middle = canvas->bottom + ROW_GAP + height / 2;
    g_string_append_printf(canvas->dot, "  %s [pos=\"%d,%d!\" width=%.2f height=%.2f label=<%s> %s];\n", id,
                           x, -middle, canvas->box_width / 72.0, height / 72.0, label, style);
    canvas->bottom += ROW_GAP + height;
    return middle;
}

void canvas_gap(struct canvas *canvas, int x, const char *text) {
    canvas->bottom += ROW_GAP + TEXT_HEIGHT;
    g_string_append_printf(
        canvas->dot,
        "  gap%d [pos=\"%d,%d!\" shape=plain fixedsize=false fillcolor=white fontcolor=\"" FAINT
        "\" label=\"... %s ...\"];\n",
        canvas->bottom, x, -(canvas->bottom - TEXT_HEIGHT / 2), text);
}

void canvas_lane(struct canvas *canvas, unsigned lane, int x) {
    g_string_append_printf(canvas->dot,
                           "  foot%u [pos=\"%d,%d!\" shape=point width=0.05];\n  head%u -> foot%u "
                           "[dir=none color=\"#cbd2d9\"];\n",
                           lane, x, -(canvas->bottom + ROW_GAP), lane, lane);
}
