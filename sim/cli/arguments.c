#include "cli/arguments.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "cli/system.h"
#include "scenario/flags.h"
#include "scenario/words.h"

enum { MOST_JOBS = 1024 };

const char *const command_names[] = {"run", "replay", "shrink", "graph", "cc", NULL};
const char *const view_names[] = {"threads", "ops", "machines", "lifecycle", "continuation", NULL};

enum {
    TIME = OPTION_COUNT,
    JOBS,
    SHARD,
    EXPORT,
    OUT,
    JSON,
    JUNIT,
    OUTPUT,
    VIEW,
    TRACE,
    MACHINE,
    KEEP_GOING,
    CHECK_DETERMINISM,
    UNREDUCED,
    EVERY_STEP,
    GDB,
    HELP
};
enum { FIRST_SWITCH = KEEP_GOING };

static const char *const names[] = {
    OPTION_NAMES, "time",       "jobs", "shard", "export",  "out",        "json",
    "junit",      "output",     "view", "trace", "machine", "keep-going", "check-determinism",
    "unreduced",  "every-step", "gdb",  "help",  NULL};

void print_help(void) {
    say("unweave finds, replays, shrinks and draws concurrency bugs in C programs.\n\n"
        "  unweave run    TARGET... [options] [-- ARGS]   search; stops at the lowest failing seed\n"
        "  unweave replay TARGET --seed S [--gdb]         tell one schedule step by step\n"
        "  unweave shrink TARGET --seed S -o FILE.scn     save a minimal schedule as a scenario\n"
        "  unweave graph  TARGET --seed S -o FILE         draw it: .svg .png .dot .html .json .jsonl\n"
        "  unweave cc     ...                             a drop-in CC for make and CMake\n"
        "  unweave --version\n\n"
        "A TARGET is a .scn file, a folder of them, C files (with -D, -I, -O, -l and the like),\n"
        "or an executable from `unweave cc`. `graph` also takes a recorded trace, with no seed.\n\n"
        "  --seeds N, --seed S    run N seeds (1000), counting up from S (1)\n"
        "  --time 30s             stop each target, or the shrinking, after this long\n"
        "  -j, --jobs N           worker processes (all cores)\n"
        "  --shard I/N            run every Nth seed, starting with the Ith\n"
        "  --keep-going           go on after a failure, and list each distinct one once\n"
        "  --strategy NAME        auto, random, pct, pos, urw, site or exhaustive (auto)\n"
        "  --preemptions N        exhaustive: at most N preemptions in a schedule\n"
        "  --unreduced            exhaustive: also run schedules that are equivalent\n"
        "  --memory c11|sc        weak or sequentially consistent atomics (c11)\n"
        "  --races fail|allow     whether a data race is a failure (fail)\n"
        "  --leaks fail|allow     whether memory left at exit is a failure (allow)\n"
        "  --timers drift|exact   whether timers may fire up to 2 ms late (drift)\n"
        "  --platform linux|firmware   whose rules the program is held to (linux)\n"
        "  --max-steps N          steps after which a schedule is a livelock (20000000)\n"
        "  --hang-time 2s         the same for processor time between two accesses (2s)\n"
        "  --check-determinism    run each seed twice and compare every step\n"
        "  --every-step           tell the runtime's own steps and frames too\n"
        "  --out DIR              where reports go (reports)\n"
        "  --json FILE, --junit FILE   write results; - is standard output\n"
        "  -o, --output FILE      what shrink or graph writes\n"
        "  -h, --help             print this\n"
        "\nFor graph:\n"
        "  --view NAME            threads, ops, machines, lifecycle or continuation\n"
        "  --trace ID             only the ops of one trace\n"
        "  --machine NAME         only what these machines took part in; NAME#2 is one of them\n"
        "  --time FROM..TO        only this stretch, as in 10ms..25ms or 2s..\n\n"
        "Exit status: 0 passed, 1 a failure was found, 2 bad input or an unsupported call,\n"
        "130 interrupted before any failure.\n");
}

static bool applies_to(int option, enum command command) {
    if (option == EXPORT) return command == COMMAND_RUN;
    if (option == GDB) return command == COMMAND_REPLAY;
    if (option == VIEW || option == TRACE || option == MACHINE) return command == COMMAND_GRAPH;
    if (option == OUTPUT) return command == COMMAND_GRAPH || command == COMMAND_SHRINK;
    if (option == TIME) return command != COMMAND_REPLAY;
    return true; // so that a run's options can be kept as they are for its replay
}

static bool parse_shard(struct arguments *arguments, const char *value, GError **error) {
    g_auto(GStrv) parts = g_strsplit(value, "/", 2);
    if (g_strv_length(parts) != 2 || !parse_number(parts[1], 1, UINT32_MAX, &arguments->shard_count, NULL) ||
        !parse_number(parts[0], 1, arguments->shard_count, &arguments->shard, NULL))
        return complain(error, "'%s' is not I/N with I from 1 to N, as in 2/4", value);
    arguments->shard--;
    return true;
}

static bool set(struct arguments *arguments, int option, const char *value, GError **error) {
    struct options scratch = default_options;
    uint64_t jobs = 0;
    switch (option) {
    case TIME:
        if (arguments->command == COMMAND_GRAPH) return filter_set_span(&arguments->filter, value, error);
        return parse_duration(value, &arguments->time_ns, error) &&
               (arguments->time_ns || complain(error, "it cannot be 0"));
    case JOBS: return parse_number(value, 1, MOST_JOBS, &jobs, error) && (arguments->jobs = (unsigned)jobs);
    case SHARD: return parse_shard(arguments, value, error);
    case EXPORT: return arguments->export = value;
    case OUT: return arguments->out = value;
    case JSON: return arguments->json = value;
    case JUNIT: return arguments->junit = value;
    case OUTPUT: return arguments->output = value;
    case VIEW: arguments->view = choose_word(value, view_names, "view", error); return arguments->view >= 0;
    case TRACE: return parse_number(value, 1, UINT64_MAX, &arguments->filter.trace, error);
    case MACHINE: return arguments->filter.machine = value;
    case KEEP_GOING: return arguments->keep_going = true;
    case CHECK_DETERMINISM: return arguments->check_determinism = true;
    case UNREDUCED: return arguments->unreduced = true;
    case EVERY_STEP: return arguments->every_step = true;
    case GDB: return arguments->gdb = true;
    case HELP: print_help(); exit(STATUS_PASSED);
    default: return option_set(&scratch, (enum option)option, arguments->options[option] = value, error);
    }
}

static int find_option(const char *name, const char *word) {
    for (int option = 0; names[option]; option++)
        if (!strcmp(name, names[option])) return option;
    bool close;
    const char *nearest = nearest_word(name, names, &close);
    if (close) die("unknown option '%s'; did you mean '--%s'?", word, nearest);
    die("unknown option '%s'; the nearest is '--%s', and `unweave --help` lists them all", word, nearest);
}

static void take_option(struct arguments *arguments, char **words, unsigned count, unsigned *index) {
    const char *word = words[*index], *value = strchr(word, '='), *start = word + strspn(word, "-");
    g_autofree char *name = g_strndup(start, strcspn(start, "="));
    bool is_joined = g_str_has_prefix(word, "-j") && g_ascii_isdigit(word[2]);
    int option = !strcmp(word, "-o")                ? OUTPUT
                 : !strcmp(word, "-j") || is_joined ? JOBS
                 : !strcmp(word, "-h")              ? HELP
                                                    : find_option(name, word);
    if (!applies_to(option, arguments->command))
        die("`unweave %s` does not take %s", command_names[arguments->command], word);
    if (option >= FIRST_SWITCH && value) die("--%s takes no value", names[option]);
    bool is_for_any_graph = option == TIME || (option >= OUT && option <= MACHINE);
    if (!is_for_any_graph && !arguments->simulation_option) arguments->simulation_option = names[option];
    value = is_joined ? word + strlen("-j") : value ? value + 1 : NULL;
    if (option < FIRST_SWITCH && !value && *index + 1 < count && !g_str_has_prefix(words[*index + 1], "--"))
        value = words[++*index];
    if (option < FIRST_SWITCH && (!value || !*value)) die("--%s needs a value", names[option]);
    g_autoptr(GError) error = NULL;
    if (!set(arguments, option, value, &error)) die("--%s: %s", names[option], error->message);
}

static unsigned usable_cores(void) {
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) ? 1 : (unsigned)CPU_COUNT(&cores);
}

static void check(const struct arguments *arguments) {
    const char *command = command_names[arguments->command];
    if (!arguments->targets->len)
        die("`unweave %s` needs a target: C files, a .scn file, a folder or an executable", command);
    if (!arguments->output && (arguments->command == COMMAND_GRAPH || arguments->command == COMMAND_SHRINK))
        die("`unweave %s` needs -o FILE", command);
    int to_standard_output = !g_strcmp0(arguments->json, "-") + !g_strcmp0(arguments->junit, "-");
    if (to_standard_output == 2) die("only one of --json and --junit can go to standard output");
    if (to_standard_output) say_to_standard_error();
}

void arguments_parse(struct arguments *arguments, int count, char **words) {
    arguments->targets = g_ptr_array_new();
    arguments->flags = g_ptr_array_new();
    arguments->jobs = usable_cores();
    arguments->shard_count = 1;
    arguments->out = "reports";
    arguments->view = VIEW_UNSAID;
    for (unsigned i = 0; i < (unsigned)count; i++) {
        g_autoptr(GError) error = NULL;
        if (arguments->program_arguments) // a test runner puts the program and its arguments after our words
            g_ptr_array_add(arguments->targets->len ? arguments->program_arguments : arguments->targets,
                            words[i]);
        else if (!strcmp(words[i], "--"))
            arguments->program_arguments = g_ptr_array_new();
        else if (words[i][0] != '-')
            g_ptr_array_add(arguments->targets, words[i]);
        else if (!is_compiler_flag(words[i]) || g_strv_contains(names, words[i] + 1))
            take_option(arguments, words, (unsigned)count, &i);
        else if (!take_compiler_flag(words, (unsigned)count, &i, NULL, arguments->flags, &error))
            die("%s", error->message);
    }
    check(arguments);
}
