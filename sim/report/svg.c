#include "report/svg.h"

#include <string.h>

#include "report/text.h"

struct copying {
    GString *text;
    const char *prefix;
    GHashTable *additions;
};

// Graphviz wraps what has a tooltip in a link, and gives every node a title that is only its name in DOT.
static const char *element_for(const char *name) {
    static const char *const kept[] = {"svg",  "g",    "path",           "polygon", "polyline", "ellipse",
                                       "text", "defs", "linearGradient", "stop",    NULL};
    return !strcmp(name, "a") ? "g" : g_strv_contains(kept, name) ? name : NULL;
}

static void start(GMarkupParseContext *context, const char *name, const char **keys, const char **values,
                  void *data, GError **error) {
    (void)context, (void)error;
    const struct copying *copying = data;
    if (!element_for(name)) return;
    g_autofree char *tooltip = NULL;
    g_string_append_printf(copying->text, "<%s", element_for(name));
    for (; *keys; keys++, values++) {
        g_autofree char *value = text_markup(*values);
        if (!strcmp(*keys, "id")) {
            const char *more = copying->additions ? g_hash_table_lookup(copying->additions, *values) : NULL;
            g_string_append_printf(copying->text, " id=\"%s-%s\"%s", copying->prefix, value,
                                   more ? more : "");
        } else if (!strcmp(*keys, "xlink:title")) {
            g_free(tooltip);
            tooltip = g_steal_pointer(&value);
        } else if (g_str_has_prefix(value, "url(#")) {
            g_string_append_printf(copying->text, " %s=\"url(#%s-%s\"", *keys, copying->prefix,
                                   value + strlen("url(#"));
        } else if (!strcmp(*keys, "font-family")) { // the reader may not have the font
            g_string_append_printf(copying->text, " font-family=\"%s, %s\"", value,
                                   strstr(value, "Mono") ? "monospace" : "Verdana, sans-serif");
        } else if (!strchr(*keys, ':') && strcmp(*keys, "xmlns") != 0 && strcmp(*keys, "style") != 0) {
            g_string_append_printf(copying->text, " %s=\"%s\"", *keys, value);
        }
    }
    g_string_append_printf(copying->text, tooltip ? "><title>%s</title>" : ">", tooltip);
}

static void end(GMarkupParseContext *context, const char *name, void *data, GError **error) {
    (void)context, (void)error;
    if (element_for(name))
        g_string_append_printf(((struct copying *)data)->text, "</%s>%s", element_for(name),
                               strcmp(name, "g") ? "" : "\n");
}

static void characters(GMarkupParseContext *context, const char *text, gsize length, void *data,
                       GError **error) {
    (void)error;
    if (g_strcmp0(g_markup_parse_context_get_element(context), "text")) return;
    g_autofree char *safe = g_markup_escape_text(text, (gssize)length);
    g_string_append(((struct copying *)data)->text, safe);
}

bool svg_inline(GString *page, const char *svg, const char *prefix, GHashTable *additions) {
    static const GMarkupParser parser = {start, end, characters, NULL, NULL};
    size_t before = page->len;
    struct copying copying = {page, prefix, additions};
    g_autoptr(GMarkupParseContext) context = g_markup_parse_context_new(&parser, 0, &copying, NULL);
    if (g_markup_parse_context_parse(context, svg, -1, NULL) &&
        g_markup_parse_context_end_parse(context, NULL))
        return true;
    g_string_truncate(page, before);
    return false;
}
