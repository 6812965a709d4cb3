#include "report/results.h"

#include <inttypes.h>
#include <jansson.h>

#include "report/text.h"

enum { JSON_FORMAT = 1 };

struct target_result *results_add_target(struct results *results, const char *path) {
    struct target_result *target = g_new(struct target_result, 1);
    *target = (struct target_result){.path = g_strdup(path),
                                     .findings = g_array_new(false, true, sizeof(struct finding)),
                                     .unmet = g_array_new(false, true, sizeof(struct finding)),
                                     .notes = g_ptr_array_new(),
                                     .unreached_probes = g_ptr_array_new()};
    if (!results->targets) results->targets = g_ptr_array_new();
    g_ptr_array_add(results->targets, target);
    return target;
}

static void set_text(json_t *object, const char *key, const char *text) {
    g_autofree char *valid = text ? g_utf8_make_valid(text, -1) : NULL;
    if (valid) json_object_set_new(object, key, json_string(valid));
}

static void set_number(json_t *object, const char *key, uint64_t number) {
    json_object_set_new(object, key, json_integer((json_int_t)number));
}

static void set_list(json_t *object, const char *key, const GPtrArray *texts) {
    json_t *list = json_array();
    for (unsigned i = 0; i < texts->len; i++) {
        g_autofree char *valid = g_utf8_make_valid(texts->pdata[i], -1);
        json_array_append_new(list, json_string(valid));
    }
    json_object_set_new(object, key, list);
}

// Seeds and digests are strings, since many JSON readers round numbers past 2^53.
static json_t *finding_json(const struct target_result *target, const struct finding *finding) {
    json_t *object = json_object();
    set_text(object, "target", target->path);
    set_text(object, "kind", failure_names[finding->kind]);
    json_object_set_new(object, "seed", json_sprintf("%" PRIu64, finding->seed));
    json_object_set_new(object, "digest", json_sprintf("%016" PRIx64, finding->digest));
    set_text(object, "message", finding->message);
    set_text(object, "location", finding->location);
    set_text(object, "file", finding->file);
    set_text(object, "identity", finding->identity);
    set_number(object, "count", finding->count);
    set_text(object, "replay", finding->replay);
    set_text(object, "report", finding->report_path);
    set_text(object, "scenario", finding->scenario_path);
    set_text(object, "page", finding->page_path);
    if (finding->is_shrunk) {
        set_number(object, "preemptions", finding->preemptions);
        set_number(object, "faults", finding->faults);
    }
    return object;
}

static void add_findings(json_t *list, const struct target_result *target, const GArray *findings) {
    for (unsigned i = 0; i < findings->len; i++)
        json_array_append_new(list, finding_json(target, &g_array_index(findings, struct finding, i)));
}

// A search that was cut short is no pass.
static const char *error_of(const struct results *results, const struct target_result *target) {
    if (target->error || target->findings->len || !target->is_cut_short) return target->error;
    return results->error ? results->error : "interrupted";
}

static void set_totals(json_t *object, const struct target_result *target, bool failed) {
    set_text(object, "result", failed ? "fail" : "pass");
    set_number(object, "schedules", target->schedules);
    set_number(object, "calibration", target->calibration);
    json_object_set_new(object, "complete", json_boolean(target->complete));
    json_object_set_new(object, "digest", json_sprintf("%016" PRIx64, target->digest));
}

char *results_json(const struct results *results) {
    json_t *report = json_object(), *targets = json_array(), *failures = json_array();
    struct target_result total = {.complete = !results->interrupted && !results->error};
    bool failed = results->interrupted || results->error;
    for (unsigned i = 0; results->targets && i < results->targets->len; i++) {
        const struct target_result *target = results->targets->pdata[i];
        json_t *object = json_object();
        set_text(object, "path", target->path);
        const char *error = error_of(results, target);
        bool has_failed = target->findings->len || error;
        set_totals(object, target, has_failed);
        set_text(object, "error", error);
        set_list(object, "notes", target->notes);
        set_list(object, "unreached_probes", target->unreached_probes);
        if (target->unmet->len) {
            json_t *unmet = json_array();
            add_findings(unmet, target, target->unmet);
            json_object_set_new(object, "unmet", unmet);
        }
        json_array_append_new(targets, object);
        add_findings(failures, target, target->findings);
        total.schedules += target->schedules;
        total.calibration += target->calibration;
        total.digest += target->digest;
        total.complete &= target->complete;
        failed |= has_failed;
    }
    set_number(report, "format", JSON_FORMAT);
    set_totals(report, &total, failed);
    json_object_set_new(report, "interrupted", json_boolean(results->interrupted));
    set_text(report, "error", results->error);
    json_object_set_new(report, "targets", targets);
    json_object_set_new(report, "failures", failures);
    g_autofree char *text = json_dumps(report, JSON_INDENT(2));
    json_decref(report);
    return g_strconcat(text, "\n", NULL);
}

static void add_element(GString *xml, const char *name, const char *type, const char *message,
                        const char *body) {
    g_autofree char *safe_message = text_markup(message), *safe_body = text_markup(body);
    g_string_append_printf(xml, "      <%s type=\"%s\" message=\"%s\">%s</%s>\n", name, type, safe_message,
                           safe_body, name);
}

char *results_junit(const struct results *results) {
    g_autoptr(GString) cases = g_string_new("");
    unsigned count = results->targets ? results->targets->len : 0, failures = 0, errors = 0;
    double seconds = 0;
    for (unsigned i = 0; i < count; i++) {
        const struct target_result *target = results->targets->pdata[i];
        g_autofree char *name = text_markup(target->path);
        g_string_append_printf(cases, "    <testcase classname=\"unweave\" name=\"%s\" time=\"%.3f\">\n",
                               name, target->seconds);
        for (unsigned j = 0; j < target->findings->len; j++) {
            const struct finding *finding = &g_array_index(target->findings, struct finding, j);
            add_element(cases, "failure", failure_names[finding->kind], finding->message, finding->text);
        }
        const char *error = error_of(results, target);
        if (error) add_element(cases, "error", "error", error, "");
        g_string_append(cases, "    </testcase>\n");
        failures += target->findings->len > 0;
        errors += error != NULL;
        seconds += target->seconds;
    }
    if (results->error) {
        g_string_append(cases, "    <testcase classname=\"unweave\" name=\"unweave\">\n");
        add_element(cases, "error", "error", results->error, "");
        g_string_append(cases, "    </testcase>\n");
        count++, errors++;
    }
    return g_strdup_printf(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n"
        "  <testsuite name=\"unweave\" tests=\"%u\" failures=\"%u\" errors=\"%u\" time=\"%.3f\">\n%s"
        "  </testsuite>\n</testsuites>\n",
        count, failures, errors, seconds, cases->str);
}
