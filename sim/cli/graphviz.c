#include "cli/graphviz.h"

#include <unistd.h>

#include "cli/system.h"

bool graphviz_is_installed(void) {
    g_autofree char *path = g_find_program_in_path("dot");
    return path != NULL;
}

GString *graphviz_render(const char *dot, const char *type) {
    if (!graphviz_is_installed())
        die("a .%s picture needs Graphviz: install the Debian package graphviz, or write a .dot or .json "
            "file",
            type);
    g_autofree char *path = temporary_file(dot);
    GString *picture = g_string_new("");
    if (!run_tool((const char *const[]){"dot", "-q", "-T", type, path, NULL}, "graphviz", STDOUT_FILENO,
                  picture))
        die("Graphviz could not draw the graph");
    return picture;
}
