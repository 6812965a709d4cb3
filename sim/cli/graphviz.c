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

// A process for each, since Graphviz orders clusters by their addresses, which an earlier graph unsettles.
char **graphviz_render_all(const char *const *graphs) {
    if (!graphviz_is_installed()) return NULL;
    g_autoptr(GStrvBuilder) pictures = g_strv_builder_new();
    for (; *graphs; graphs++) {
        g_autoptr(GString) picture = g_string_new("");
        if (!run(*graphs, "svg", picture) || !strstr(picture->str, "</svg>")) return NULL;
        g_strv_builder_add(pictures, picture->str);
    }
    return g_strv_builder_end(pictures);
}
