#include "cli/rivals.h"

#include <string.h>

#include "cli/system.h"
#include "scenario/flags.h"

// Sets of strings. Any of the names could be found in any of the folders.
struct lookup {
    GHashTable *folders, *names;
};

static struct lookup lookup_new(void) {
    return (struct lookup){g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
                           g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL)};
}

static void lookup_finish(struct lookup lookup, GHashTable *rivals) {
    g_autofree char **folders = (char **)g_hash_table_get_keys_as_array(lookup.folders, NULL),
                    **names = (char **)g_hash_table_get_keys_as_array(lookup.names, NULL);
    for (char **folder = folders; *folder; folder++)
        for (char **name = names; *name; name++)
            g_hash_table_add(rivals, g_build_filename(**name == '/' ? "" : *folder, *name, NULL));
    g_hash_table_unref(lookup.folders);
    g_hash_table_unref(lookup.names);
}

// The compiler runs in the root folder.
static void add_folders(struct lookup lookup, const char *list) {
    g_auto(GStrv) folders = g_strsplit(list ? list : "", ":", -1);
    for (char **folder = folders; *folder; folder++)
        g_hash_table_add(lookup.folders, g_build_filename("/", *folder, NULL));
}

// A dependency file spells a header as the folder that had it, and then the name that was asked for.
static void add_header(struct lookup headers, const char *input) {
    for (const char *slash = input; (slash = strchr(slash + 1, '/'));) {
        g_autofree char *folder = g_strndup(input, (size_t)(slash - input));
        if (g_hash_table_contains(headers.folders, folder))
            g_hash_table_add(headers.names, g_strdup(slash + 1));
    }
}

// -lNAME takes either kind.
static void add_library(struct lookup libraries, const char *input) {
    g_autofree char *name = g_path_get_basename(input);
    *strrchr(name, '.') = '\0';
    g_hash_table_add(libraries.names, g_strconcat(name, ".a", NULL));
    g_hash_table_add(libraries.names, g_strconcat(name, ".so", NULL));
}

// A dependency file leaves out a file that __has_include did not find, and one that the assembler read.
// Returns false if the text may have one of those whose name is not spelled out.
static bool add_probed(struct lookup headers, const char *text) {
    static GRegex *probe;
    if (strstr(text, ".incbin") || strstr(text, ".include \"") || strstr(text, ".include \\\"")) return false;
    if (!strstr(text, "__has_include")) return true;
    if (!probe)
        probe =
            g_regex_new("define\\s+\\w+[ \\t]+__has_include\\w*+(?![\\s\\\\]*\\()|" // another name for it
                        "(define\\s+)?__has_include(?:_next)?[\\s\\\\]*\\([\\s\\\\]*(?:[<\"]([^>\"\\n]+))?",
                        G_REGEX_RAW, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    for (g_regex_match(probe, text, 0, &match); g_match_info_matches(match); g_match_info_next(match, NULL)) {
        enum { WHOLE, STAND_IN, NAME };
        int last_group = g_match_info_get_match_count(match) - 1;
        if (last_group == WHOLE) return false;
        if (last_group == NAME) g_hash_table_add(headers.names, g_match_info_fetch(match, NAME));
    }
    return true;
}

static bool is_text(const char *input) {
    return !g_str_has_suffix(input, ".o") && !g_str_has_suffix(input, ".a") &&
           !g_str_has_suffix(input, ".so") && !strstr(input, ".so.");
}

bool rivals_find(char *const *inputs, const GPtrArray *flags, GHashTable *rivals) {
    struct lookup headers = lookup_new(), libraries = lookup_new();
    g_autofree char *own = home_path("lib/unweave"), *own_headers = home_path("lib/unweave/include");
    bool is_known = true;
    add_folders(headers, "/usr/local/include:/usr/include/x86_64-linux-gnu:/usr/include");
    add_folders(headers, own_headers);
    add_folders(headers, g_getenv("CPATH"));
    add_folders(headers, g_getenv("C_INCLUDE_PATH"));
    add_folders(libraries, g_getenv("LIBRARY_PATH"));
    for (unsigned i = 0; i < flags->len; i++) {
        const char *flag = flags->pdata[i];
        size_t offset = path_offset_in_flag(flag);
        if (offset)
            g_hash_table_add(flag[1] == 'L' ? libraries.folders : headers.folders, g_strdup(flag + offset));
        is_known &= add_probed(headers, flag);
    }
    // A quoted name is first looked for beside the file that has it. Packages do not hide their own headers.
    for (char *const *input = inputs; *input; input++)
        if (is_text(*input) && !g_str_has_prefix(*input, "/usr/include/") && !g_str_has_prefix(*input, own))
            g_hash_table_add(headers.folders, g_path_get_dirname(*input));
    for (char *const *input = inputs; *input; input++) {
        g_autofree char *text = NULL;
        if (g_str_has_suffix(*input, ".a") || g_str_has_suffix(*input, ".so")) add_library(libraries, *input);
        if (!is_text(*input) || !g_file_test(*input, G_FILE_TEST_IS_REGULAR)) continue;
        add_header(headers, *input);
        is_known &= g_file_get_contents(*input, &text, NULL, NULL) && add_probed(headers, text);
    }
    lookup_finish(headers, rivals);
    lookup_finish(libraries, rivals);
    return is_known;
}
