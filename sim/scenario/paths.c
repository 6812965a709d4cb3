#include "scenario/paths.h"

#include <glib.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

static void go_up(GString *whole) {
    g_autofree char *real =
        g_file_test(whole->str, G_FILE_TEST_IS_SYMLINK) ? realpath(whole->str, NULL) : NULL;
    if (real) g_string_assign(whole, real);
    if (whole->len) g_string_truncate(whole, (size_t)(strrchr(whole->str, '/') - whole->str));
}

char *path_from(const char *folder, const char *path) {
    g_autofree char *here = folder && *folder == '/' ? NULL : realpath(".", NULL),
                    *joined = *path == '/'
                                  ? g_strdup(path)
                                  : g_strjoin("/", here ? here : "", folder ? folder : "", path, NULL);
    g_auto(GStrv) parts = g_strsplit(joined, "/", -1);
    GString *whole = g_string_new("");
    for (char **part = parts; *part; part++) {
        if (!strcmp(*part, ".."))
            go_up(whole);
        else if (**part && strcmp(*part, ".") != 0)
            g_string_append(g_string_append_c(whole, '/'), *part);
    }
    return g_string_free(whole->len ? whole : g_string_append_c(whole, '/'), false);
}
