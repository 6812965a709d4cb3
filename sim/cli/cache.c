// An entry is an executable and a manifest: a line for it and for each file that went into it.
#include "cli/cache.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/cc.h"
#include "cli/system.h"

static bool is_usable(const char *folder) {
    struct stat status;
    return !g_mkdir_with_parents(folder, 0700) && !stat(folder, &status) && status.st_uid == geteuid() &&
           !access(folder, W_OK);
}

static char *cache_folder(void) {
    const char *chosen = g_getenv("UNWEAVE_CACHE");
    bool is_chosen = chosen && *chosen;
    g_autofree char *folder = is_chosen ? g_canonicalize_filename(chosen, NULL)
                                        : g_build_filename(g_get_user_cache_dir(), "unweave", NULL);
    if (is_usable(folder)) return g_steal_pointer(&folder);
    g_autofree char *spare = g_strdup_printf("%s/unweave-%u", g_get_tmp_dir(), geteuid());
    if (!is_chosen && is_usable(spare)) return g_steal_pointer(&spare);
    die("cannot keep builds in %s; set UNWEAVE_CACHE to a folder of your own", folder);
}

// The change time cannot be set back, so an edit always shows.
static char *stamp_of(const char *path, struct timespec *changed) {
    struct stat status = {0};
    stat(path, &status);
    if (changed) *changed = status.st_ctim;
    return g_strdup_printf("%ju:%jd:%jd.%ld", (uintmax_t)status.st_ino, (intmax_t)status.st_size,
                           (intmax_t)status.st_ctim.tv_sec, status.st_ctim.tv_nsec);
}

static char *key_of(const struct scenario *scenario) {
    g_autoptr(GChecksum) sum = g_checksum_new(G_CHECKSUM_SHA256);
    g_autofree char *clang = g_find_program_in_path("clang"),
                    *clang_stamp = stamp_of(clang ? clang : "", NULL);
    g_autofree char *own_stamp = stamp_of("/proc/self/exe", NULL);
    const char *parts[] = {clang_stamp, own_stamp, g_getenv("CPATH"), g_getenv("C_INCLUDE_PATH"),
                           g_getenv("LIBRARY_PATH")};
    for (size_t i = 0; i < G_N_ELEMENTS(parts); i++)
        g_checksum_update(sum, (const guchar *)(parts[i] ? parts[i] : ""),
                          parts[i] ? (gssize)strlen(parts[i]) + 1 : 1);
    const GPtrArray *lists[] = {scenario->files, scenario->flags};
    for (size_t list = 0; list < G_N_ELEMENTS(lists); list++)
        for (unsigned i = 0; i < lists[list]->len; i++)
            g_checksum_update(sum, lists[list]->pdata[i], (gssize)strlen(lists[list]->pdata[i]) + 1);
    if (scenario->story) g_checksum_update(sum, (const guchar *)scenario->story->source, -1);
    return g_strndup(g_checksum_get_string(sum), 32);
}

static bool is_fresh(const char *manifest) {
    g_autofree char *text = NULL;
    if (!g_file_get_contents(manifest, &text, NULL, NULL) || !g_str_has_suffix(text, "\n")) return false;
    for (char *line = text, *end; (end = strchr(line, '\n')); line = end + 1) {
        *end = '\0';
        char *path = strchr(line, ' ');
        if (!path) return false;
        *path++ = '\0';
        g_autofree char *stamp = stamp_of(path, NULL);
        if (strcmp(stamp, line) != 0) return false;
    }
    return true;
}

struct build {
    const struct scenario *scenario;
    char *scratch, *dependencies;
    GString *manifest;
    struct timespec began;
    bool is_repeatable; // no input changed while it was being read
};

static void add_input(struct build *build, const char *path) {
    struct timespec changed;
    if (g_str_has_prefix(path, build->scratch)) return;
    g_autofree char *absolute = *path == '/' ? g_strdup(path) : g_canonicalize_filename(path, NULL),
                    *stamp = stamp_of(absolute, &changed);
    g_string_append_printf(build->manifest, "%s %s\n", stamp, absolute);
    bool is_older = changed.tv_sec < build->began.tv_sec ||
                    (changed.tv_sec == build->began.tv_sec && changed.tv_nsec < build->began.tv_nsec);
    build->is_repeatable &= changed.tv_sec && is_older;
}

// Reads the first rule of a dependency file in make's syntax.
static void add_inputs(struct build *build, const char *path) {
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
        if (word->len) add_input(build, word->str);
        g_string_truncate(word, 0);
        if (*at == '\n' && !continued) break;
    }
}

static void remove_scratch(const char *scratch) {
    g_autoptr(GDir) folder = g_dir_open(scratch, 0, NULL);
    for (const char *name; folder && (name = g_dir_read_name(folder));) {
        g_autofree char *path = g_build_filename(scratch, name, NULL);
        g_unlink(path);
    }
    g_rmdir(scratch);
}

static void add_words(GPtrArray *words, const char *const *list) {
    for (; *list; list++) g_ptr_array_add(words, (void *)*list);
}

// The user's file is compiled as an include, which is of no interest to them.
static void pass_on(GString *messages) {
    g_auto(GStrv) lines = g_strsplit(messages->str, "\n", -1);
    for (char **line = lines; *line && (**line || line[1]); line++)
        if (!g_str_has_prefix(*line, "In file included from <built-in>")) say_error("%s\n", *line);
}

static void run_compiler(struct build *build, GPtrArray *words, const char *what) {
    g_unlink(build->dependencies);
    g_ptr_array_add(words, "-Qunused-arguments");
    g_autoptr(GPtrArray) command = cc_command((const char *const *)words->pdata, words->len);
    g_autoptr(GString) messages = g_string_new("");
    bool succeeded = run_tool((const char *const *)command->pdata, "clang", STDERR_FILENO, messages);
    pass_on(messages);
    if (succeeded) {
        add_inputs(build, build->dependencies);
        return;
    }
    remove_scratch(build->scratch);
    if (is_interrupted()) exit(STATUS_INTERRUPTED);
    die("%s: the program does not %s", build->scenario->path, what);
}

static void compile(struct build *build, const char *file, const char *object) {
    g_autofree char *begin = home_path("lib/unweave/keep_begin.h"),
                    *end = home_path("lib/unweave/keep_end.c");
    // __FILE__ is the bare name, so the program's bytes do not depend on where its sources lie.
    g_autofree char *folder = g_path_get_dirname(file);
    g_autofree char *bare_names = g_strdup_printf("-fmacro-prefix-map=%s/=", folder);
    g_autoptr(GPtrArray) words = g_ptr_array_new();
    add_words(words, (const char *const[]){"-O1", "-c", "-o", object, "-MD", "-MF", build->dependencies,
                                           "-MT", "object", strchr(folder, '=') ? NULL : bare_names, NULL});
    g_ptr_array_extend(words, build->scenario->flags, NULL, NULL);
    if (g_str_has_suffix(file, ".c") && !strpbrk(file, "\"\\\n\r")) // an include cannot name these
        add_words(words, (const char *const[]){"-include", begin, "-include", file, end, NULL});
    else
        g_ptr_array_add(words, (void *)file);
    run_compiler(build, words, "compile");
}

// It is only calls and constants, so optimising would just take time.
static void compile_story(struct build *build, GPtrArray *objects) {
    g_autofree char *file = g_build_filename(build->scratch, "story.c", NULL),
                    *header = home_path("lib/unweave/story.h");
    const char *source = build->scenario->story->source;
    g_autoptr(GError) error = NULL;
    if (!write_file(file, source, strlen(source), &error)) {
        remove_scratch(build->scratch);
        die("%s", error->message);
    }
    char *object = g_build_filename(build->scratch, "story.o", NULL);
    g_ptr_array_add(objects, object);
    g_ptr_array_add(objects, home_path("lib/unweave/libstory.a"));
    g_autoptr(GPtrArray) words = g_ptr_array_new();
    add_words(words, (const char *const[]){"-O0", "-c", "-o", object, "-MD", "-MF", build->dependencies,
                                           "-MT", "object", "-include", header, file, NULL});
    g_ptr_array_extend(words, build->scenario->flags, NULL, NULL);
    run_compiler(build, words, "compile");
}

static void build_program(struct build *build, const char *program) {
    g_autoptr(GPtrArray) objects = g_ptr_array_new_with_free_func(g_free), link = g_ptr_array_new();
    for (unsigned i = 0; i < build->scenario->files->len; i++) {
        const char *file = build->scenario->files->pdata[i];
        bool is_built =
            g_str_has_suffix(file, ".o") || g_str_has_suffix(file, ".a") || g_str_has_suffix(file, ".so");
        add_input(build, file);
        g_ptr_array_add(objects, is_built ? g_strdup(file) : g_strdup_printf("%s/%u.o", build->scratch, i));
        if (!is_built) compile(build, file, objects->pdata[i]);
    }
    if (build->scenario->story) compile_story(build, objects);
    g_ptr_array_extend(link, objects, NULL, NULL);
    g_ptr_array_extend(link, build->scenario->flags, NULL, NULL);
    add_words(link, (const char *const[]){"-o", program, "-Xlinker", "--dependency-file", "-Xlinker",
                                          build->dependencies, NULL});
    run_compiler(build, link, "link");
}

char *cache_build(const struct scenario *scenario) {
    g_autofree char *folder = cache_folder(), *key = key_of(scenario);
    char *program = g_build_filename(folder, key, NULL);
    g_autofree char *manifest = g_strconcat(program, ".inputs", NULL),
                    *scratch = g_strconcat(program, ".XXXXXX", NULL);
    if (is_fresh(manifest)) return program;
    if (!g_mkdtemp(scratch)) die("cannot write in %s: %s", folder, g_strerror(errno));
    g_autoptr(GString) inputs = g_string_new("");
    g_autofree char *built = g_build_filename(scratch, "program", NULL);
    g_autofree char *dependencies = g_build_filename(scratch, "inputs.d", NULL);
    struct build build = {scenario, scratch, dependencies, inputs, {0}, true};
    g_free(stamp_of(scratch, &build.began));
    build_program(&build, built);
    g_unlink(manifest);
    int failure = rename(built, program) ? errno : 0;
    remove_scratch(scratch);
    if (failure) die("cannot write %s: %s", program, g_strerror(failure));
    g_autofree char *stamp = stamp_of(program, NULL);
    g_string_append_printf(inputs, "%s %s\n", stamp, program);
    if (build.is_repeatable)
        write_file(manifest, inputs->str, inputs->len, NULL); // without it, the next run builds again
    return program;
}
