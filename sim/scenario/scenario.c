#include "scenario/scenario.h"

#include <errno.h>
#include <stdio.h>

#include "scenario/paths.h"
#include "scenario/words.h"

static void clear_pin_line(void *pointer) {
    struct pin_line *line = pointer;
    g_free(line->thread_function);
    g_free(line->function);
    g_free(line->subject_function);
}

static void clear_expected_probe(void *pointer) {
    g_free(((struct expected_probe *)pointer)->name);
}

static void clear_text(void *pointer) {
    g_free((char *)((struct text *)pointer)->name);
    g_free((char *)((struct text *)pointer)->body);
}

struct scenario *scenario_new(const char *path, const char *directory) {
    struct scenario *scenario = g_new(struct scenario, 1);
    *scenario = (struct scenario){
        .path = g_strdup(path),
        .directory = path_from(NULL, directory),
        .files = g_ptr_array_new_with_free_func(g_free),
        .flags = g_ptr_array_new_with_free_func(g_free),
        .arguments = g_ptr_array_new_with_free_func(g_free),
        .environment = g_ptr_array_new_with_free_func(g_free),
        .options = default_options,
        .stimuli = g_array_new(false, false, sizeof(struct stimulus)),
        .keys = g_array_new(false, false, sizeof(uw_key)),
        .network = {.settings.faults = USUAL_FAULTS,
                    .scripts = g_array_new(false, false, sizeof(struct peer_script)),
                    .steps = g_array_new(false, false, sizeof(struct peer_step)),
                    .bytes = g_byte_array_new(),
                    .text = g_string_new("")},
        .given_files = g_array_new(false, false, sizeof(struct text)),
        .expected_texts = g_array_new(false, false, sizeof(struct text)),
        .expected_statuses = g_byte_array_new(),
        .expected_probes = g_array_new(false, false, sizeof(struct expected_probe)),
        .expected_events = g_array_new(false, false, sizeof(struct expected_event)),
        .expected_trace = g_string_new(""),
        .portable_text = g_string_new(""),
        .pins = g_array_new(false, true, sizeof(struct pin_line)),
    };
    g_array_set_clear_func(scenario->given_files, clear_text);
    g_array_set_clear_func(scenario->expected_texts, clear_text);
    g_array_set_clear_func(scenario->expected_probes, clear_expected_probe);
    g_array_set_clear_func(scenario->pins, clear_pin_line);
    return scenario;
}

void scenario_free(struct scenario *scenario) {
    g_free(scenario->path);
    g_free(scenario->directory);
    g_ptr_array_unref(scenario->files);
    g_ptr_array_unref(scenario->flags);
    story_release(scenario->story);
    g_ptr_array_unref(scenario->arguments);
    g_ptr_array_unref(scenario->environment);
    g_array_unref(scenario->stimuli);
    g_array_unref(scenario->keys);
    g_array_unref(scenario->network.scripts);
    g_array_unref(scenario->network.steps);
    g_byte_array_unref(scenario->network.bytes);
    g_string_free(scenario->network.text, true);
    g_array_unref(scenario->given_files);
    g_array_unref(scenario->expected_texts);
    g_byte_array_unref(scenario->expected_statuses);
    g_array_unref(scenario->expected_probes);
    g_array_unref(scenario->expected_events);
    g_string_free(scenario->expected_trace, true);
    g_array_unref(scenario->pins);
    g_string_free(scenario->portable_text, true);
    g_free(scenario);
}

struct scenario *scenario_read(const char *path, GError **error) {
    FILE *file = fopen(path, "rb");
    if (!file) return complain(error, "%s: %s", path, g_strerror(errno)), NULL;
    g_autofree char *bytes = g_malloc(MAX_SCENARIO_SIZE + 1);
    size_t size = fread(bytes, 1, MAX_SCENARIO_SIZE + 1, file);
    int failure = ferror(file) ? errno : 0;
    fclose(file);
    if (failure) return complain(error, "%s: %s", path, g_strerror(failure)), NULL;
    if (size > MAX_SCENARIO_SIZE)
        return complain(error, "%s: a scenario can be at most %d MiB", path, MAX_SCENARIO_SIZE >> 20), NULL;
    return scenario_parse(path, bytes, size, error);
}
