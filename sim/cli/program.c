#include "cli/program.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "cli/cache.h"
#include "cli/pinning.h"
#include "cli/system.h"
#include "core/layout.h"
#include "scenario/flags.h"

// A schedule must not depend on who runs it, so the program does not get the user's environment.
static const char *const base_environment[] = {"PATH=/usr/local/bin:/usr/bin:/bin", "HOME=/", "USER=unweave",
                                               "TZ=UTC0"};

static int open_executable(const struct scenario *scenario, char **path) {
    if (scenario->story) return cache_open(scenario, path);
    const GPtrArray *files = scenario->files;
    for (unsigned i = 0; i < files->len; i++)
        if (!is_program_file(files->pdata[i]) && files->len > 1)
            die("%s: %s is not a C file, an object or a library", scenario->path, (char *)files->pdata[i]);
    if (is_program_file(files->pdata[0])) return cache_open(scenario, path);
    *path = g_strdup(files->pdata[0]);
    return open(*path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
}

// An installed tree has a copy of the runtime's sources. A build folder has the checkout around it.
static char *find_runtime_sources(void) {
    g_autofree char *installed = home_path("share/unweave");
    return g_file_test(installed, G_FILE_TEST_IS_DIR) ? g_steal_pointer(&installed) : home_path("..");
}

// The hooks, the prelude and the runtime's layouts are private to a version.
static void check_version(const struct program *program) {
    const char *path = program->scenario->path,
               *version = symbols_library_ending(program->symbols, SIMULATOR_LIBRARY_STEM);
    if (!version)
        die("%s was not linked by `unweave cc`; build it with CC=\"unweave cc\", or give its C files", path);
    const char *stale = strcmp(version, UW_VERSION) ? "it" : symbols_stale_unit(program->symbols, &version);
    if (stale)
        die("%s: %s was built by Unweave %s, and this is " UW_VERSION "; build it again from clean", path,
            stale, version);
}

struct program *program_open(const struct arguments *arguments, const struct scenario *scenario) {
    struct program *program = g_new0(struct program, 1);
    g_autofree char *runtime_sources = find_runtime_sources();
    program->arguments = arguments;
    program->scenario = scenario;
    program->descriptor = open_executable(scenario, &program->path);
    if (program->descriptor < 0) die("%s: %s", program->path, g_strerror(errno));
    program->symbols = symbols_open(program->descriptor, runtime_sources);
    if (!program->symbols) die("%s is not a C file, a scenario (.scn) or an executable", scenario->path);
    check_version(program);
    if (symbols_image_end(program->symbols) > HEAP_BASE)
        die("%s: a program's code and globals can be at most %d GiB", scenario->path, (int)(HEAP_BASE >> 30));
    if (scenario->flags->len && !scenario->story && !is_program_file(scenario->files->pdata[0]))
        die("%s is already built, so %s cannot apply to it", scenario->path,
            (char *)scenario->flags->pdata[0]);
    return program;
}

void program_close(struct program *program) {
    symbols_close(program->symbols);
    close(program->descriptor);
    g_free(program->profile);
    g_free(program->path);
    g_free(program);
}

char *program_name(const struct program *program) {
    if (program->scenario->story) return g_strdup("story");
    char *name = g_path_get_basename(program->scenario->files->pdata[0]);
    if (is_program_file(name)) *strrchr(name, '.') = '\0';
    return name;
}

static void add_word(const struct program *program, struct words *words, size_t *used, const char *word) {
    size_t size = strlen(word) + 1;
    if (size > sizeof words->text - *used)
        die("%s: the arguments, and the environment, can each be at most %d bytes", program->scenario->path,
            MAX_WORDS_SIZE);
    memcpy(words->text + *used, word, size);
    *used += size;
    words->count++;
}

static void fill_words(const struct program *program, struct settings *settings) {
    const struct scenario *scenario = program->scenario;
    g_autofree char *name = program_name(program);
    size_t used = 0;
    add_word(program, &settings->arguments, &used, name);
    for (unsigned i = 0; i < scenario->arguments->len; i++)
        add_word(program, &settings->arguments, &used, scenario->arguments->pdata[i]);
    char **environment = g_new0(char *, 1);
    for (size_t i = 0; i < G_N_ELEMENTS(base_environment) + scenario->environment->len; i++) {
        size_t own = i - G_N_ELEMENTS(base_environment);
        g_auto(GStrv) parts = g_strsplit(
            i < G_N_ELEMENTS(base_environment) ? base_environment[i] : scenario->environment->pdata[own], "=",
            2);
        environment = g_environ_setenv(environment, parts[0], parts[1], true);
    }
    used = 0;
    for (char **entry = environment; *entry; entry++)
        add_word(program, &settings->environment, &used, *entry);
    g_strfreev(environment);
}

// The parser has seen to it that they fit.
static void fill_texts(const GArray *texts, struct texts *packed) {
    char *at = packed->bytes;
    for (packed->count = 0; packed->count < texts->len; packed->count++) {
        struct text text = g_array_index(texts, struct text, packed->count);
        *at++ = (char)text.kind;
        at = g_stpcpy(g_stpcpy(at, text.name) + 1, text.body) + 1;
    }
}

static void fill_network(const struct network *network, struct network_plan *plan) {
    plan->settings = network->settings;
    plan->script_count = network->scripts->len;
    for (unsigned i = 0; i < network->scripts->len; i++)
        plan->scripts[i] = g_array_index(network->scripts, struct peer_script, i);
    for (unsigned i = 0; i < network->steps->len; i++)
        plan->steps[i] = g_array_index(network->steps, struct peer_step, i);
    if (network->bytes->len) memcpy(plan->bytes, network->bytes->data, network->bytes->len);
}

static void fill_world(const struct scenario *scenario, struct settings *settings) {
    struct world *world = &settings->world;
    world->is_firmware = scenario->options.is_firmware;
    world->faults = scenario->faults;
    world->stimulus_count = scenario->stimuli->len;
    for (unsigned i = 0; i < scenario->stimuli->len; i++)
        world->stimuli[i] = g_array_index(scenario->stimuli, struct stimulus, i);
    for (unsigned i = 0; i < scenario->keys->len; i++)
        world->keys[i] = g_array_index(scenario->keys, uw_key, i);
    fill_network(&scenario->network, &world->network);
    fill_texts(scenario->given_files, &settings->files);
}

static void fill_expected(const struct scenario *scenario, struct settings *settings) {
    const GByteArray *statuses = scenario->expected_statuses;
    settings->expected.status_count = MAX(statuses->len, 1);
    for (unsigned i = 0; i < statuses->len; i++) settings->expected.statuses[i] = statuses->data[i];
    fill_texts(scenario->expected_texts, &settings->expected.texts);
    settings->expected.trace.count = scenario->expected_events->len;
    for (unsigned i = 0; i < scenario->expected_events->len; i++)
        settings->expected.trace.events[i] =
            g_array_index(scenario->expected_events, struct expected_event, i);
    for (unsigned i = 0; i < scenario->expected_texts->len; i++)
        settings->output_order_matters |=
            g_array_index(scenario->expected_texts, struct text, i).kind != TEXT_FILE;
}

void program_fill(const struct program *program, struct channel *channel) {
    const struct scenario *scenario = program->scenario;
    const struct options *options = &scenario->options;
    struct settings *settings = &channel->settings;
    channel->size = sizeof *channel;
    settings->strategy = options->strategy;
    settings->weak_memory = options->weak_memory;
    settings->races_allowed = options->races_allowed;
    settings->leaks_fail = options->leaks_fail;
    settings->exact_time = options->exact_timers;
    settings->preemption_bound = options->preemptions;
    settings->max_steps = options->max_steps;
    settings->hang_ms = options->hang_ms;
    settings->check_determinism = program->arguments->check_determinism;
    settings->unreduced = program->arguments->unreduced;
    fill_world(scenario, settings);
    fill_expected(scenario, settings);
    fill_words(program, settings);
    if (program->profile) channel->profile = *program->profile;
    if (scenario->pins->len) pins_resolve(scenario, program->symbols, &channel->pins);
}
