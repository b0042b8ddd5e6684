// Builds the statistics as JSON, and prints that or its flat table.
#include <math.h>
#include <stdlib.h>

#include "cli/reports.h"
#include "stats/depths.h"
#include "stats/flat_table.h"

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

static void put_means(json_object *of_size, const Means *means) {
    json_object *object = means->count ? put_object(of_size, "means") : NULL;
    for (size_t i = 0; i < means->count; i++) {
        json_object *mean = put_object(object, means->column[i].name);
        put_estimate(mean, "value", "error", value_of_mean(&means->column[i]));
        put_count(mean, "samples", means->column[i].samples);
    }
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
        if (o->stats.law == LAW_EXPONENTIAL) {
            put_estimate(size, "gap", "gap_error", mean_gap_of(&g->sizes[i]));
            put_exponent(size, "k", local_k(g, i), false);
        }
        put_depths(object, size, &g->sizes[i]);
        put_means(size, &g->sizes[i].means);
        flagged += t->flagged;
    }
    const Exponent eta = fit_tail(g->sizes, g->size_count, tail_range(o));
    put_count(object, "flagged", flagged);
    put_boolean(object, "weighted", g->sizes->tally.is_weighted);
    put_exponent(object, "psi", fit_power_law(g->sizes, g->size_count, mean_of), true);
    put_exponent(object, "psi_width", fit_power_law(g->sizes, g->size_count, width_of), true);
    if (o->stats.law == LAW_EXPONENTIAL) put_exponent(object, "k", fit_exponential(g->sizes, g->size_count), true);
    put_eta(object, eta);
    put_exponent(object, "psi_width_from_eta", implied_width(eta), false);
    json_object *tail = put_object(object, "tail");
    put_number(tail, "from", o->stats.tail[0]);
    put_number(tail, "to", o->stats.tail[1]);
}

static json_object *statistics_of(const Group *groups, size_t count, const Options *o) {
    json_object *root = must_have(json_object_new_object()), *list = put_array(root, "groups");
    for (size_t i = 0; i < count; i++) put_group(push_object(list), &groups[i], o);
    return root;
}

void print_json(const Group *groups, size_t count, const Options *o) {
    json_object *root = statistics_of(groups, count, o);
    puts(json_text(root, true));
    json_object_put(root);
}

void print_csv(const Group *groups, size_t count, const Options *o) {
    json_object *root = statistics_of(groups, count, o);
    Text csv = {0};
    add_flat_table(&csv, json_object_object_get(root, "groups"));
    fputs(csv.text, stdout);
    free(csv.text);
    json_object_put(root);
}
