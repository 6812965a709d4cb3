#include "cli/graphviz.h"

#include <string.h>
#include <unistd.h>

#include "cli/system.h"

bool graphviz_is_installed(void) {
    g_autofree char *path = g_find_program_in_path("dot");
    return path != NULL;
}

static bool run(const char *dot, const char *type, GString *picture) {
    int descriptor;
    g_autofree char *path = temporary_file(dot, &descriptor);
    bool drew = run_tool((const char *const[]){"dot", "-q", "-T", type, path, NULL}, "graphviz",
                         STDOUT_FILENO, picture);
    close(descriptor);
    return drew;
}

GString *graphviz_render(const char *dot, const char *type) {
    if (!graphviz_is_installed())
        die("a .%s picture needs Graphviz: install the Debian package graphviz, or write a .dot or .json "
            "file",
            type);
    GString *picture = g_string_new("");
    if (!run(dot, type, picture)) die("Graphviz could not draw the graph");
    return picture;
}

char **graphviz_render_all(const char *const *graphs) {
    g_autofree char *all = g_strjoinv("", (char **)graphs);
    g_autoptr(GString) output = g_string_new("");
    if (!graphviz_is_installed() || !run(all, "svg", output)) return NULL;
    g_autoptr(GStrvBuilder) pictures = g_strv_builder_new();
    for (const char *start = output->str, *end; *graphs; graphs++, start = end) {
        if (!(end = strstr(start, "</svg>\n"))) return NULL;
        end += strlen("</svg>\n");
        g_autofree char *picture = g_strndup(start, (size_t)(end - start));
        g_strv_builder_add(pictures, picture);
    }
    return g_strv_builder_end(pictures);
}
