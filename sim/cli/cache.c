// An entry is an executable and its manifest. Each is put in place whole, and neither needs a lock.
#include "cli/cache.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "cli/cc.h"
#include "cli/manifest.h"
#include "cli/pruning.h"
#include "cli/saving.h"
#include "cli/system.h"
#include "scenario/paths.h"

static bool is_usable(const char *folder) {
    struct stat status;
    struct statvfs system;
    return !g_mkdir_with_parents(folder, 0700) && !stat(folder, &status) && status.st_uid == geteuid() &&
           !access(folder, W_OK) && !statvfs(folder, &system) && !(system.f_flag & ST_NOEXEC);
}

static char *cache_folder(void) {
    const char *chosen = g_getenv("UNWEAVE_CACHE");
    bool is_chosen = chosen && *chosen;
    g_autofree char *folder =
        is_chosen ? path_from(NULL, chosen) : g_build_filename(g_get_user_cache_dir(), "unweave", NULL);
    if (is_usable(folder)) return g_steal_pointer(&folder);
    g_autofree char *spare = g_strdup_printf("%s/unweave-%u", g_get_tmp_dir(), geteuid());
    if (!is_chosen && is_usable(spare)) return g_steal_pointer(&spare);
    die("cannot keep builds in %s; set UNWEAVE_CACHE to a folder of your own, where programs may run",
        folder);
}

static char *tool_stamp(const char *name) {
    g_autofree char *path = g_find_program_in_path(name);
    return stamp_of(path ? path : "");
}

static char *key_of(const struct scenario *scenario) {
    g_autoptr(GChecksum) sum = g_checksum_new(G_CHECKSUM_SHA256);
    g_autofree char *clang = tool_stamp("clang"), *linker = tool_stamp("ld.lld"),
                    *own = stamp_of("/proc/self/exe");
    const char *parts[] = {clang,
                           linker,
                           own,
                           g_getenv("CPATH"),
                           g_getenv("C_INCLUDE_PATH"),
                           g_getenv("LIBRARY_PATH"),
                           g_getenv("COMPILER_PATH"),
                           g_getenv("CCC_OVERRIDE_OPTIONS")};
    for (size_t i = 0; i < G_N_ELEMENTS(parts); i++)
        g_checksum_update(sum, (const guchar *)(parts[i] ? parts[i] : ""),
                          parts[i] ? (gssize)strlen(parts[i]) + 1 : 1);
    const GPtrArray *lists[] = {scenario->files, scenario->flags};
    for (size_t list = 0; list < G_N_ELEMENTS(lists); list++)
        for (unsigned i = 0; i < lists[list]->len; i++)
            g_checksum_update(sum, lists[list]->pdata[i], (gssize)strlen(lists[list]->pdata[i]) + 1);
    if (scenario->story) g_checksum_update(sum, (const guchar *)scenario->story->source, -1);
    return g_strndup(g_checksum_get_string(sum), CACHE_KEY_LENGTH);
}

struct build {
    const struct scenario *scenario;
    char *scratch, *dependencies;
    struct manifest *manifest;
};

static void add_words(GPtrArray *words, const char *const *list) {
    for (; *list; list++) g_ptr_array_add(words, (void *)*list);
}

// The user's file is compiled as an include, which is of no interest to them.
static void pass_on(GString *messages) {
    g_auto(GStrv) lines = g_strsplit(messages->str, "\n", -1);
    for (char **line = lines; *line && (**line || line[1]); line++)
        if (!g_str_has_prefix(*line, "In file included from <built-in>")) say_error("%s\n", *line);
}

// clang and lld crash when they cannot write, and ask for a bug report. Returns their errno, or 0.
static int lack_of_room(const GString *messages) {
    static const int reasons[] = {ENOSPC, EDQUOT, EFBIG};
    for (size_t i = 0; i < G_N_ELEMENTS(reasons); i++) {
        g_autofree char *ending = g_strdup_printf(": %s\n", g_strerror(reasons[i]));
        if (strstr(messages->str, ending)) return reasons[i];
    }
    return 0;
}

static void run_compiler(struct build *build, GPtrArray *words, const char *what) {
    g_unlink(build->dependencies);
    add_words(words, (const char *const[]){"-Qunused-arguments", "-fno-crash-diagnostics", NULL});
    g_autoptr(GPtrArray) command = cc_command((const char *const *)words->pdata, words->len);
    g_autoptr(GString) messages = g_string_new("");
    bool succeeded = run_tool((const char *const *)command->pdata, "clang", STDERR_FILENO, messages);
    int lack = succeeded ? 0 : lack_of_room(messages);
    if (!lack) pass_on(messages);
    if (succeeded && !is_interrupted()) {
        manifest_add_rule(build->manifest, build->dependencies);
        return;
    }
    remove_scratch(build->scratch);
    if (is_interrupted()) exit(STATUS_INTERRUPTED);
    if (lack)
        die("cannot keep a build in %s: %s; make room, or set UNWEAVE_CACHE to another folder",
            g_path_get_dirname(build->scratch), g_strerror(lack));
    die("%s: the program does not %s", build->scenario->path, what);
}

static void compile(struct build *build, const char *file, const char *object) {
    g_autofree char *begin = cc_own_header("keep_begin.h"), *end = home_path("lib/unweave/keep_end.c");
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
                    *header = cc_own_header("story.h");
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

static void build_program(struct build *build) {
    g_autoptr(GPtrArray) objects = g_ptr_array_new_with_free_func(g_free), link = g_ptr_array_new();
    for (unsigned i = 0; i < build->scenario->files->len; i++) {
        const char *file = build->scenario->files->pdata[i];
        bool is_built =
            g_str_has_suffix(file, ".o") || g_str_has_suffix(file, ".a") || g_str_has_suffix(file, ".so");
        manifest_add(build->manifest, file);
        g_ptr_array_add(objects, is_built ? g_strdup(file) : g_strdup_printf("%s/%u.o", build->scratch, i));
        if (!is_built) compile(build, file, objects->pdata[i]);
    }
    if (build->scenario->story) compile_story(build, objects);
    g_ptr_array_extend(link, objects, NULL, NULL);
    g_ptr_array_extend(link, build->scenario->flags, NULL, NULL);
    g_ptr_array_add(link, "-Wl,--no-mmap-output-file"); // or a full disk is a bus error
    // lld takes each % in its output's path for a digit to make up, so it gets another name for the folder.
    int folder = open(build->scratch, O_PATH | O_CLOEXEC);
    g_autofree char *alias = descriptor_path(folder), *program = g_build_filename(alias, "program", NULL);
    add_words(link, (const char *const[]){"-o", program, "-Xlinker", "--dependency-file", "-Xlinker",
                                          build->dependencies, NULL});
    run_compiler(build, link, "link");
    close(folder);
}

static int build_entry(const struct scenario *scenario, const char *program, const char *manifest_path) {
    g_autofree char *scratch = g_strconcat(program, ".XXXXXX", NULL);
    if (!g_mkdtemp(scratch)) die("cannot write %s: %s", program, g_strerror(errno));
    g_autofree char *built = g_build_filename(scratch, "program", NULL);
    g_autofree char *dependencies = g_build_filename(scratch, "inputs.d", NULL);
    struct build build = {scenario, scratch, dependencies, manifest_new(scratch)};
    build_program(&build);
    int descriptor = open(built, O_RDONLY | O_CLOEXEC);
    int failure = descriptor < 0 || rename(built, program) ? errno : 0;
    remove_scratch(scratch);
    if (failure) die("cannot write %s: %s", program, g_strerror(failure));
    manifest_add_rivals(build.manifest, scenario->flags);
    manifest_save(build.manifest, descriptor, manifest_path);
    manifest_free(build.manifest);
    return descriptor;
}

int cache_open(const struct scenario *scenario, char **path) {
    static bool is_pruned;
    g_autofree char *folder = cache_folder(), *key = key_of(scenario);
    *path = g_build_filename(folder, key, NULL);
    g_autofree char *manifest = g_strconcat(*path, MANIFEST_ENDING, NULL);
    int descriptor = open(*path, O_RDONLY | O_CLOEXEC);
    if (descriptor >= 0 && manifest_is_fresh(descriptor, manifest))
        return utimensat(AT_FDCWD, manifest, NULL, 0), descriptor;
    if (descriptor >= 0) close(descriptor);
    if (!is_pruned) prune_cache(folder);
    is_pruned = true;
    return build_entry(scenario, *path, manifest);
}
