// The statistics as JSON, and that flattened into CSV.
#include <math.h>
#include <stdlib.h>

#include "cli/reports.h"
#include "stats/depths.h"
#include "stats/json.h"

// Returns the new member, or NULL for a null.
static json_object *put_exponent(json_object *object, const char *key, Exponent e, bool fitted) {
    if (isnan(e.value)) {
        json_object_object_add(object, key, NULL);
        return NULL;
    }
    json_object *member = put_object(object, key);
    put_number(member, "value", e.value);
    put_number(member, "error", e.error);
    if (!fitted) return member;
    put_number(member, "chi2", e.chi2);
    put_count(member, "dof", (uint64_t)e.dof);
    put_boolean(member, "poor", is_poor_fit(e));
    put_number(member, "a", e.a);
    return member;
}

static void put_eta(json_object *object, Exponent eta) {
    json_object *member = put_exponent(object, "eta", eta, true);
    if (member) put_number(member, "b", eta.b);
}

static void put_estimate(json_object *object, const char *key, const char *error_key, ValueWithError e) {
    put_number(object, key, e.value);
    put_number(object, error_key, e.error);
}

static json_object *push_for_size(json_object *group, const char *list, const Size *size) {
    json_object *item = push_object(json_object_object_get(group, list));
    put_number(item, "size", size->size);
    return item;
}

// The lists are the group's, so that a size stays one row of a table.
static void put_depths(json_object *group, json_object *of_size, const Size *size) {
    const Depths depths = find_depths(&size->tally);
    for (const Quantile *q = depths.quantile; q < depths.quantile + depths.quantiles; q++) {
        json_object *item = push_for_size(group, "quantiles", size);
        put_number(item, "decades", q->decades);
        put_estimate(item, "barrier", "error", q->barrier);
        put_number(item, "effective_samples", q->beyond);
    }
    for (const LocalEta *local = depths.local; local < depths.local + depths.locals; local++) {
        json_object *item = push_for_size(group, "eta_by_depth", size), *decades = put_array(item, "decades");
        for (int i = 0; i < 3; i++) json_object_array_add(decades, json_number(local->decades[i], ROW_DIGITS));
        put_estimate(item, "value", "error", local->eta);
    }
    json_object *drift =
        put_exponent(of_size, "eta_drift", (Exponent){.value = depths.drift.value, .error = depths.drift.error}, false);
    if (drift) put_boolean(drift, "drifts", eta_drifts(&depths));
}

static void put_group(json_object *object, const Group *g, const Options *o) {
    put_string(object, "model", g->cell[KEY_MODEL]);
    put_number(object, "T", *g->cell[KEY_TEMPERATURE] ? strtod(g->cell[KEY_TEMPERATURE], NULL) : NAN);
    put_string(object, "rule", g->cell[KEY_RULE]);
    put_string(object, "disorder", g->cell[KEY_DISORDER]);
    json_object *sizes = put_array(object, "sizes");
    put_array(object, "quantiles"), put_array(object, "eta_by_depth");
    uint64_t flagged = 0;
    for (size_t i = 0; i < g->size_count; i++) {
        const Tally *t = &g->sizes[i].tally;
        json_object *size = push_object(sizes);
        put_number(size, "size", g->sizes[i].size);
        put_count(size, "samples", t->samples);
        put_count(size, "flagged", t->flagged);
        put_count(size, "without_bound", t->samples - t->count);
        put_estimate(size, "mean", "mean_error", mean_of(t));
        put_estimate(size, "width", "width_error", width_of(t));
        put_estimate(size, "skewness", "skewness_error", skewness_of(t));
        put_exponent(size, "psi", local_psi(g, i), false);
        put_eta(size, fit_tail(&g->sizes[i], 1, tail_range(o)));
        put_number(size, "effective_samples", effective_samples(t->weights));
        put_count(size, "estimated", t->estimated);
        if (t->estimated) put_number(size, "stated_error", stated_error_of(t));
        if (t->is_weighted) put_estimate(size, "mean_weight", "mean_weight_error", mean_weight_of(t));
        put_depths(object, size, &g->sizes[i]);
        flagged += t->flagged;
    }
    const Exponent eta = fit_tail(g->sizes, g->size_count, tail_range(o));
    put_count(object, "flagged", flagged);
    put_boolean(object, "weighted", g->sizes->tally.is_weighted);
    put_exponent(object, "psi", fit_power_law(g->sizes, g->size_count, mean_of), true);
    put_exponent(object, "psi_width", fit_power_law(g->sizes, g->size_count, width_of), true);
    put_eta(object, eta);
    put_exponent(object, "psi_width_from_eta", implied_width(eta), false);
    json_object *tail = put_object(object, "tail");
    put_number(tail, "from", o->stats.tail[0]);
    put_number(tail, "to", o->stats.tail[1]);
}

void print_json(const Group *groups, size_t count, const Options *o) {
    json_object *root = must_have(json_object_new_object()), *list = put_array(root, "groups");
    for (size_t i = 0; i < count; i++) put_group(push_object(list), &groups[i], o);
    puts(json_text(root, true));
    json_object_put(root);
}

// An exponent has two columns, for its value and its error. The group's own come last, under other names.
static const char *const GROUP_KEYS[] = {"model", "T", "rule", "disorder", NULL};
static const char *const SIZE_KEYS[] = {"size",  "samples",     "flagged",  "without_bound",  "mean", "mean_error",
                                        "width", "width_error", "skewness", "skewness_error", NULL};
static const char *const SIZE_EXPONENTS[] = {"psi", "eta", NULL};
static const char *const GROUP_EXPONENTS[] = {"psi", "psi_width", "eta", "psi_width_from_eta", NULL};
static const char LATER_NAMES[] =
    "effective_samples,eta_drift,eta_drift_error,estimated,"; // of a size, after the group's

static const char *const GROUP_FITS[] = {"psi", "psi_width", "eta", NULL}; // whose chi2 comes last

static void add_member(Text *line, json_object *object, const char *key) {
    json_object *member = json_object_object_get(object, key);
    const char *cell = member ? json_object_get_string(member) : "";
    add_cells(line, &cell, 1);
}

static void add_members(Text *line, json_object *object, const char *const *keys) {
    for (; *keys; keys++) add_member(line, object, *keys);
}

static void add_exponents(Text *line, json_object *object, const char *const *keys) {
    for (; *keys; keys++)
        add_members(line, json_object_object_get(object, *keys), (const char *const[]){"value", "error", NULL});
}

static void print_line(Text *line) {
    line->text[line->length - 1] = '\n'; // for its last comma
    fputs(line->text, stdout);
    line->length = 0;
}

void print_csv(const Group *groups, size_t count, const Options *o) {
    Text line = {0};
    for (const char *const *key = GROUP_KEYS; *key; key++) add_text(&line, "%s,", *key);
    for (const char *const *key = SIZE_KEYS; *key; key++) add_text(&line, "%s,", *key);
    for (const char *const *key = SIZE_EXPONENTS; *key; key++) add_text(&line, "%s,%s_error,", *key, *key);
    for (const char *const *key = GROUP_EXPONENTS; *key; key++) add_text(&line, "group_%s,group_%s_error,", *key, *key);
    add_text(&line, "%s", LATER_NAMES);
    for (const char *const *key = GROUP_FITS; *key; key++) add_text(&line, "group_%s_chi2,group_%s_dof,", *key, *key);
    print_line(&line);
    for (const Group *g = groups; g < groups + count; g++) {
        json_object *group = must_have(json_object_new_object());
        put_group(group, g, o);
        for (size_t i = 0; i < g->size_count; i++) {
            json_object *size = json_object_array_get_idx(json_object_object_get(group, "sizes"), i);
            add_members(&line, group, GROUP_KEYS);
            add_members(&line, size, SIZE_KEYS);
            add_exponents(&line, size, SIZE_EXPONENTS);
            add_exponents(&line, group, GROUP_EXPONENTS);
            add_member(&line, size, "effective_samples");
            add_exponents(&line, size, (const char *const[]){"eta_drift", NULL});
            add_member(&line, size, "estimated");
            for (const char *const *key = GROUP_FITS; *key; key++)
                add_members(&line, json_object_object_get(group, *key), (const char *const[]){"chi2", "dof", NULL});
            print_line(&line);
        }
        json_object_put(group);
    }
    free(line.text);
}
