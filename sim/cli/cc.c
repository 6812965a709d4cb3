#include "cli/cc.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "cli/system.h"
#include "core/channel.h"

enum { RUN_PATH_SIZE = 512 };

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
    // libc is reached only through the table that the simulator rewrites, and by its plain names.
    "-fPIE",
    "-fno-plt",
    "-U_FORTIFY_SOURCE",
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
    "-grecord-command-line",
    "-Wno-atomic-alignment",
    NULL,
};

static const char *const link_flags[] = {
    "-fuse-ld=lld", "-no-pie", "-pthread", "-Wl,--wrap=__libc_start_main,-z,now,-z,relro,--enable-new-dtags",
    NULL,
};

static const char *const stops_before_linking[] = {"-c", "-S", "-E", "-M", "-MM", "-r", "-fsyntax-only",
                                                   NULL};

static const char *const takes_a_value[] = {"-o",
                                            "-x",
                                            "-D",
                                            "-U",
                                            "-I",
                                            "-L",
                                            "-MF",
                                            "-MT",
                                            "-MQ",
                                            "-include",
                                            "-isystem",
                                            "-iquote",
                                            "-idirafter",
                                            "-imacros",
                                            "-isysroot",
                                            "-Xlinker",
                                            "-Xclang",
                                            "-Xassembler",
                                            "-Xpreprocessor",
                                            "-mllvm",
                                            "-target",
                                            "-T",
                                            "-u",
                                            "-z",
                                            NULL};

// Each would undo one of our flags, or stand in for one of our libraries.
static bool is_dropped(const char *word) {
    static const char *const words[] = {"-static",       "-static-pie", "-pie",     "-s", "-rdynamic",
                                        "-gsplit-dwarf", "-lunweave",   "-latomic", NULL};
    return g_strv_contains(words, word) || g_str_has_prefix(word, "-fsanitize") ||
           g_str_has_prefix(word, "-flto") || g_str_has_prefix(word, "-fuse-ld=") ||
           g_str_has_prefix(word, "-Wp,-D_FORTIFY_SOURCE");
}

static void add_all(GPtrArray *command, const char *const *words) {
    for (; *words; words++) g_ptr_array_add(command, g_strdup(*words));
}

static void add_path(GPtrArray *command, const char *flag, const char *relative) {
    g_ptr_array_add(command, g_strdup(flag));
    g_ptr_array_add(command, home_path(relative));
}

static void add_linking(GPtrArray *command) {
    add_all(command, link_flags);
    add_path(command, "-Xlinker", "lib/unweave/libunweave.a");
    add_path(command, "-Xlinker", "lib/" SIMULATOR_LIBRARY);
    add_all(command, (const char *const[]){"-Wl,--as-needed", "-lm", "-Xlinker", "-rpath", NULL});
    // This path is stored ahead of the code and data, which must not move with its length.
    g_autofree char *folder = home_path("lib");
    g_autofree char *slashes = g_strnfill(RUN_PATH_SIZE - MIN(strlen(folder), RUN_PATH_SIZE), '/');
    g_ptr_array_add(command, g_strdup("-Xlinker"));
    g_ptr_array_add(command, g_strconcat(folder, slashes, NULL));
    // Nothing is exported, so a program's own malloc or read never stands in for libc's.
    g_ptr_array_add(command, g_strdup("-Wl,--version-script"));
    add_path(command, "-Xlinker", "lib/unweave/program.map");
}

GPtrArray *cc_command(const char *const *words, unsigned count) {
    GPtrArray *command = g_ptr_array_new_with_free_func(g_free);
    add_all(command, (const char *const[]){"clang", "--start-no-unused-arguments", NULL});
    add_path(command, "-include", "lib/unweave/prelude.h");
    g_ptr_array_add(command, g_strdup("--end-no-unused-arguments"));
    bool has_input = false, links = true;
    for (unsigned i = 0; i < count; i++) {
        if (!strcmp(words[i], "-shared"))
            die("a shared library cannot be simulated; build a static one and link it into the program");
        if (is_dropped(words[i])) continue;
        g_ptr_array_add(command, g_strdup(words[i]));
        links &= !g_strv_contains(stops_before_linking, words[i]);
        has_input |= words[i][0] != '-' || !words[i][1];
        if (g_strv_contains(takes_a_value, words[i]) && i + 1 < count)
            g_ptr_array_add(command, g_strdup(words[++i]));
    }
    g_ptr_array_add(command, g_strdup("--start-no-unused-arguments"));
    add_all(command, compile_flags);
    add_path(command, "-idirafter", "include");
    if (has_input && links) add_linking(command);
    g_ptr_array_add(command, g_strdup("--end-no-unused-arguments"));
    g_ptr_array_add(command, NULL);
    return command;
}

void command_cc(int count, char **words) {
    GPtrArray *command = cc_command((const char *const *)words, (unsigned)count);
    execvp(command->pdata[0], (char **)command->pdata);
    die("cannot run clang (it is in the Debian package clang): %s", g_strerror(errno));
}
