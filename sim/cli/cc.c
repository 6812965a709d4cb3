#include "cli/cc.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/response_files.h"
#include "cli/system.h"
#include "core/channel.h"
#include "report/symbols.h"

enum { RUN_PATH_SIZE = 512 };

static const char unit_mark[] = "-fsanitize=thread " UNIT_VERSION_MARK UW_VERSION;

// These come after the user's, so that they win.
static const char *const compile_flags[] = {
    "-D__UNWEAVE__=1",
    // The sanitizer's hooks, without its library. Frame pointers give stacks more cheaply than it does.
    "-fsanitize=thread",
    "-fno-sanitize-link-runtime",
    "-fno-sanitize-thread-func-entry-exit",
    "-mllvm",
    "-tsan-instrument-read-before-write",
    "-femulated-tls",
    "-mcx16",
    "-fno-omit-frame-pointer",
    "-fno-optimize-sibling-calls",
    "-fasynchronous-unwind-tables",
    // libc is reached only through the table that the simulator rewrites.
    "-fPIE",
    "-fno-plt",
    // What an uninitialised variable holds must not depend on the schedule before.
    "-ftrivial-auto-var-init=pattern",
    // The optimiser would delete an endless loop, or an allocation together with its bug.
    "-fno-finite-loops",
    "-fno-builtin-malloc",
    "-fno-builtin-calloc",
    "-fno-builtin-realloc",
    "-fno-builtin-free",
    "-fno-builtin-aligned_alloc",
    "-fno-builtin-memalign",
    "-fno-builtin-valloc",
    "-fno-builtin-strdup",
    "-fno-builtin-strndup",
    // Wide vectors have no hook, and exceptions would take over pthread_cleanup_push.
    "-fno-vectorize",
    "-fno-slp-vectorize",
    "-fno-exceptions",
    // Code that is merged loses its line.
    "-mllvm",
    "-enable-tail-merge=false",
    "-mllvm",
    "-simplifycfg-sink-common=false",
    "-mllvm",
    "-simplifycfg-hoist-common=false",
    "-g",
    "-gdwarf-4",
    // Marks each unit as ours. The whole command line would put this tree's path into every object.
    "-Xclang",
    "-dwarf-debug-flags",
    "-Xclang",
    unit_mark,
    "-Wno-atomic-alignment",
    "-Wno-disabled-macro-expansion", // the prelude's macros have the names of the built-ins that they wrap
    NULL,
};

static const char *const link_flags[] = {
    "-fuse-ld=lld", "-no-pie", "-pthread", "-Wl,--wrap=__libc_start_main,-z,now,-z,relro,--enable-new-dtags",
    NULL,
};

static const char *const stops_before_linking[] = {
    "-c", "-S", "-E", "-M", "-MM", "-r", "-fsyntax-only", "--analyze", "--compile", "--preprocess", NULL,
};

// clang-format off
static const char *const takes_a_value[] = {
    "-o", "-x", "-B", "-D", "-U", "-I", "-L", "-MF", "-MJ", "-MT", "-MQ", "-include", "-include-pch",
    "-isystem", "-iquote", "-idirafter", "-imacros", "-isysroot", "--sysroot", "--param", "-Xlinker",
    "-Xclang", "-Xassembler", "-Xpreprocessor", "-mllvm", "-target", "-T", "-e", "-l", "-u", "-z", NULL,
};

// Each would undo one of our flags, stand in for one of our libraries, or add counters that race.
static const char *const dropped_words[] = {
    "-static", "--static", "-static-pie", "-pie", "-s", "-gsplit-dwarf", "-rdynamic", "-ffat-lto-objects",
    "-fwhole-program-vtables", "-lunweave", "-latomic", "--coverage", "-coverage", "-ftest-coverage",
    "-fcoverage-mapping", "-lgcov", "-pg", NULL,
};
static const char *const dropped_prefixes[] = {
    "-fsanitize", "-flto", "-fuse-ld=", "-fprofile-",
};
// clang-format on

// CMake turns -lunweave into a path.
static bool is_linux_runtime(const char *path) {
    if (!g_str_has_suffix(path, "libunweave.a")) return false;
    g_autofree char *own_path = home_path("lib/libunweave.a");
    struct stat given, own;
    return !stat(path, &given) && !stat(own_path, &own) && given.st_dev == own.st_dev &&
           given.st_ino == own.st_ino;
}

static bool is_dropped(const char *word) {
    for (size_t i = 0; i < G_N_ELEMENTS(dropped_prefixes); i++)
        if (g_str_has_prefix(word, dropped_prefixes[i])) return true;
    return g_strv_contains(dropped_words, word) || is_linux_runtime(word);
}

// Reports need the lines that these would strip or fold together, and the addresses must be fixed.
static bool is_dropped_by_linker(const char *word) {
    static const char *const words[] = {"-s", "-S", "--strip-all", "--strip-debug", "-pie", "--pie", NULL};
    return g_strv_contains(words, word) || g_str_has_prefix(word, "--icf=");
}

static void add_linker_list(GPtrArray *command, const char *word) {
    g_auto(GStrv) parts = g_strsplit(word + strlen("-Wl,"), ",", -1);
    g_autoptr(GString) kept = g_string_new("");
    for (char **part = parts; *part; part++)
        if (!is_dropped_by_linker(*part)) g_string_append_printf(kept, ",%s", *part);
    if (kept->len) g_ptr_array_add(command, g_strconcat("-Wl", kept->str, NULL));
}

// Whether the word gives the linker something to do. A header is only precompiled.
static bool is_linked(const char *word, const char *language) {
    if (word[0] == '-' && word[1])
        return word[1] == 'l' || g_str_has_prefix(word, "-Wl,") || !strcmp(word, "-Xlinker");
    return strcmp(language, "none") ? !g_str_has_suffix(language, "-header") : !g_str_has_suffix(word, ".h");
}

static void add_all(GPtrArray *command, const char *const *words) {
    for (; *words; words++) g_ptr_array_add(command, g_strdup(*words));
}

static void add_path(GPtrArray *command, const char *flag, const char *relative) {
    g_ptr_array_add(command, g_strdup(flag));
    g_ptr_array_add(command, home_path(relative));
}

// clang pastes the path between quotes. One that would break them starts from our -isystem folder instead.
char *cc_own_header(const char *name) {
    g_autofree char *folder = home_path("lib/unweave");
    return g_build_filename(strpbrk(folder, "\"\n\r") ? "../../../lib/unweave" : folder, name, NULL);
}

static void add_linking(GPtrArray *command) {
    add_all(command, link_flags);
    add_path(command, "-Xlinker", "lib/unweave/libunweave.a");
    add_path(command, "-Xlinker", "lib/unweave/" SIMULATOR_LIBRARY);
    add_all(command, (const char *const[]){"-Wl,--as-needed", "-lm", "-Xlinker", "-rpath", NULL});
    // This path is stored ahead of the code and data, which must not move with its length.
    g_autofree char *folder = home_path("lib/unweave");
    g_autofree char *slashes = g_strnfill(RUN_PATH_SIZE - MIN(strlen(folder), RUN_PATH_SIZE), '/');
    g_ptr_array_add(command, g_strdup("-Xlinker"));
    g_ptr_array_add(command, g_strconcat(folder, slashes, NULL));
    add_path(command, "-Xlinker", "lib/unweave/program.ld");
}

GPtrArray *cc_command(const char *const *words, unsigned count) {
    GPtrArray *command = g_ptr_array_new_with_free_func(g_free);
    add_all(command, (const char *const[]){"clang", "--start-no-unused-arguments", NULL});
    g_ptr_array_add(command, g_strdup("-include"));
    g_ptr_array_add(command, cc_own_header("prelude.h"));
    add_path(command, "-isystem", "lib/unweave/libc");
    g_ptr_array_add(command, g_strdup("--end-no-unused-arguments"));
    bool has_input = false, links = true;
    const char *language = "none";
    for (unsigned i = 0; i < count; i++) {
        const char *word = words[i], *value = NULL;
        if (g_strv_contains(takes_a_value, word)) {
            if (++i == count) die("%s needs a value", word); // it would take one of our flags
            value = words[i];
        }
        if (!strcmp(word, "-shared") || !strcmp(word, "--shared"))
            die("a shared library cannot be simulated; build a static one (CMake: -DBUILD_SHARED_LIBS=OFF, "
                "Meson: -Ddefault_library=static, libtool: --disable-shared), or only the test's target");
        g_autofree char *joined = g_strconcat(word, value, NULL);
        if (is_dropped(value && word[1] != 'l' ? word : joined)) continue;
        if (value && !strcmp(word, "-Xlinker") && is_dropped_by_linker(value)) continue;
        if (g_str_has_prefix(word, "-Wl,"))
            add_linker_list(command, word);
        else
            add_all(command, (const char *const[]){word, value, NULL});
        if (g_str_has_prefix(word, "-x")) language = value ? value : word + strlen("-x");
        links &= !g_strv_contains(stops_before_linking, word);
        has_input |= is_linked(word, language);
    }
    g_ptr_array_add(command, g_strdup("--start-no-unused-arguments"));
    add_all(command, compile_flags);
    add_path(command, "-isystem", "lib/unweave/include");
    if (has_input && links) add_linking(command);
    g_ptr_array_add(command, g_strdup("--end-no-unused-arguments"));
    g_ptr_array_add(command, NULL);
    return command;
}

// What came in a response file may be too long for a command line, so it goes on in one.
static char *as_response_file(char **words) {
    g_autofree char *text = response_file_text(words);
    int descriptor;
    g_autofree char *path = temporary_file(text, &descriptor);
    fcntl(descriptor, F_SETFD, 0);
    return g_strconcat("@", path, NULL);
}

void command_cc(int count, char **words) {
    GPtrArray *expanded = g_ptr_array_new();
    bool had_file = false;
    for (int i = 0; i < count; i++) had_file |= response_file_expand(words[i], expanded);
    char **command = (char **)cc_command((const char *const *)expanded->pdata, expanded->len)->pdata;
    execvp(command[0], had_file ? (char *[]){command[0], as_response_file(command + 1), NULL} : command);
    die("cannot run clang (it is in the Debian package clang): %s", g_strerror(errno));
}
