#include "cli/manifest.h"

#include <fcntl.h>
#include <stdint.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#include "cli/rivals.h"
#include "cli/saving.h"

struct manifest {
    char *scratch;
    struct timespec began;
    GHashTable *stamps; // by path
    bool is_repeatable;
};

static char *stamp_from(const struct stat *status) {
    return g_strdup_printf("%ju:%jd:%jd.%ld", (uintmax_t)status->st_ino, (intmax_t)status->st_size,
                           (intmax_t)status->st_ctim.tv_sec, status->st_ctim.tv_nsec);
}

// All zeros if there is no such file. So is a folder's, which changes with all that is put in it.
static struct stat status_of(const char *path) {
    struct stat status;
    return stat(path, &status) || S_ISDIR(status.st_mode) ? (struct stat){0} : status;
}

char *stamp_of(const char *path) {
    struct stat status = status_of(path);
    return stamp_from(&status);
}

static char *first_line_for(int program) {
    struct stat status = {0};
    fstat(program, &status);
    g_autofree char *stamp = stamp_from(&status);
    return g_strconcat(stamp, "\n", NULL);
}

// Files' times come from a coarse clock. After one tick of it, a source that was saved just before this run
// can be told from one that is saved during the build.
struct manifest *manifest_new(const char *scratch) {
    struct timespec tick = {0};
    struct stat status = {0};
    clock_getres(CLOCK_REALTIME_COARSE, &tick);
    nanosleep(&tick, NULL);
    utimensat(AT_FDCWD, scratch, NULL, 0);
    stat(scratch, &status);
    struct manifest *manifest = g_new(struct manifest, 1);
    *manifest = (struct manifest){g_strdup(scratch), status.st_ctim,
                                  g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free), true};
    return manifest;
}

void manifest_free(struct manifest *manifest) {
    g_hash_table_unref(manifest->stamps);
    g_free(manifest->scratch);
    g_free(manifest);
}

// Takes `path`. Returns whether the file is there.
static bool record(struct manifest *manifest, char *path) {
    struct stat status = status_of(path);
    struct timespec changed = status.st_ctim, began = manifest->began;
    manifest->is_repeatable &=
        changed.tv_sec < began.tv_sec || (changed.tv_sec == began.tv_sec && changed.tv_nsec < began.tv_nsec);
    if (g_hash_table_contains(manifest->stamps, path))
        g_free(path);
    else
        g_hash_table_insert(manifest->stamps, path, stamp_from(&status));
    return changed.tv_sec;
}

void manifest_add(struct manifest *manifest, const char *path) {
    if (g_str_has_prefix(path, manifest->scratch)) return;
    // The compiler runs in the root folder.
    if (!record(manifest, g_build_filename("/", path, NULL))) manifest->is_repeatable = false;
}

void manifest_add_rule(struct manifest *manifest, const char *path) {
    g_autofree char *text = NULL;
    if (!g_file_get_contents(path, &text, NULL, NULL)) return; // plain assembly has none
    g_autoptr(GString) word = g_string_new("");
    const char *colon = strstr(text, ": ");
    for (const char *at = colon ? colon + 1 : ""; *at; at++) {
        bool escaped = (*at == '\\' && (at[1] == ' ' || at[1] == '#')) || (*at == '$' && at[1] == '$');
        bool continued = *at == '\\' && at[1] == '\n';
        if (escaped || continued) at++;
        if (escaped || (*at != ' ' && *at != '\n')) {
            g_string_append_c(word, *at);
            continue;
        }
        if (word->len) manifest_add(manifest, word->str);
        g_string_truncate(word, 0);
        if (*at == '\n' && !continued) break;
    }
}

void manifest_add_rivals(struct manifest *manifest, const GPtrArray *flags) {
    g_autofree char **inputs = (char **)g_hash_table_get_keys_as_array(manifest->stamps, NULL);
    g_autoptr(GHashTable) rivals = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    manifest->is_repeatable &= rivals_find(inputs, flags, rivals);
    GHashTableIter each;
    g_hash_table_iter_init(&each, rivals);
    for (void *rival; g_hash_table_iter_next(&each, &rival, NULL);) record(manifest, g_strdup(rival));
}

void manifest_save(const struct manifest *manifest, int program, const char *path) {
    if (!manifest->is_repeatable) return;
    g_autofree char *first_line = first_line_for(program);
    g_autoptr(GString) text = g_string_new(first_line);
    GHashTableIter each;
    g_hash_table_iter_init(&each, manifest->stamps);
    for (void *input, *stamp; g_hash_table_iter_next(&each, &input, &stamp);)
        g_string_append_printf(text, "%s %s\n", (char *)stamp, (char *)input);
    write_file(path, text->str, text->len, NULL);
}

bool manifest_is_fresh(int program, const char *path) {
    g_autofree char *text = NULL, *first_line = first_line_for(program);
    if (!g_file_get_contents(path, &text, NULL, NULL) || !g_str_has_prefix(text, first_line) ||
        !g_str_has_suffix(text, "\n"))
        return false;
    for (char *line = text + strlen(first_line), *end; (end = strchr(line, '\n')); line = end + 1) {
        *end = '\0';
        char *input = strchr(line, ' ');
        if (!input) return false;
        *input++ = '\0';
        g_autofree char *stamp = stamp_of(input);
        if (strcmp(stamp, line) != 0) return false;
    }
    return true;
}
