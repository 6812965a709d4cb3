#include "report/listing.h"

#include <string.h>

#include "report/text.h"

enum { MOST_CONTEXT = 40, LEAST_CONTEXT = 3, EXCERPT_CONTEXT = 2, MOST_LINES = 3000, LONGEST_LINE = 200 };
enum use { NAMED = 1, MARKED };

struct file {
    const char *path;
    GTree *uses; // by line
};

struct listing {
    GArray *files;
    unsigned place_count;
};

struct listing *listing_new(void) {
    struct listing *listing = g_new(struct listing, 1);
    *listing = (struct listing){g_array_new(false, false, sizeof(struct file)), 0};
    return listing;
}

void listing_free(struct listing *listing) {
    for (unsigned i = 0; i < listing->files->len; i++)
        g_tree_unref(g_array_index(listing->files, struct file, i).uses);
    g_array_unref(listing->files);
    g_free(listing);
}

static int compare_lines(const void *one, const void *other) {
    return (GPOINTER_TO_INT(one) > GPOINTER_TO_INT(other)) - (GPOINTER_TO_INT(one) < GPOINTER_TO_INT(other));
}

unsigned listing_add(struct listing *listing, struct frame place, bool is_marked) {
    unsigned number = 0;
    while (number < listing->files->len &&
           g_array_index(listing->files, struct file, number).path != place.file)
        number++;
    if (number == listing->files->len)
        g_array_append_val(listing->files, ((struct file){place.file, g_tree_new(compare_lines)}));
    GTree *uses = g_array_index(listing->files, struct file, number).uses;
    bool is_new = !g_tree_lookup(uses, GINT_TO_POINTER(place.line));
    listing->place_count += is_new;
    if (is_new || is_marked)
        g_tree_insert(uses, GINT_TO_POINTER(place.line), GINT_TO_POINTER(is_marked ? MARKED : NAMED));
    return number;
}

static void write_line(GString *page, const GPtrArray *source, int number, bool is_marked) {
    const char *line = source->pdata[number - 1];
    size_t length = strnlen(line, LONGEST_LINE);
    g_autofree char *shown = text_printable(line, (gssize)length, true), *safe = text_markup(shown);
    g_string_append_printf(page, "<div data-number=\"%d\"%s>%s%s</div>", number,
                           is_marked ? " class=\"marked\"" : "", safe, line[length] ? "..." : "");
}

static bool has_line(const GPtrArray *source, int number) {
    return source && number >= 1 && (unsigned)number <= source->len;
}

static void write_file_lines(GString *page, const struct file *file, const GPtrArray *source, int context) {
    static const char skip[] = "<div class=\"skip\">...</div>";
    int written = 0;
    g_string_append(page, "<div class=\"code\">");
    for (GTreeNode *use = g_tree_node_first(file->uses); use; use = g_tree_node_next(use)) {
        int line = GPOINTER_TO_INT(g_tree_node_key(use));
        if (!has_line(source, line)) continue;
        if (line - context > written + 1) g_string_append(page, skip);
        for (written = MAX(written, line - context - 1);
             written < line + context && has_line(source, written + 1);) {
            written++;
            write_line(page, source, written,
                       GPOINTER_TO_INT(g_tree_lookup(file->uses, GINT_TO_POINTER(written))) == MARKED);
        }
    }
    g_string_append_printf(page, "%s</div>", has_line(source, written + 1) ? skip : "");
}

void listing_write(GString *page, const struct listing *listing) {
    int context = CLAMP(MOST_LINES / 2 / (int)MAX(listing->place_count, 1), LEAST_CONTEXT, MOST_CONTEXT);
    for (unsigned i = 0; i < listing->files->len; i++) {
        const struct file *file = &g_array_index(listing->files, struct file, i);
        const GPtrArray *source = text_source(file->path);
        g_string_append_printf(page, "<div id=\"file%u\" hidden>", i);
        if (source) write_file_lines(page, file, source, context);
        g_string_append(page, "</div>\n");
    }
}

void listing_write_excerpt(GString *page, struct frame place) {
    const GPtrArray *source = place.file ? text_source(place.file) : NULL;
    if (!has_line(source, place.line)) return;
    g_string_append(page, "<div class=\"code\">");
    for (int line = place.line - EXCERPT_CONTEXT; line <= place.line + EXCERPT_CONTEXT; line++)
        if (has_line(source, line)) write_line(page, source, line, line == place.line);
    g_string_append(page, "</div>\n");
}
