// Flattens the JSON of teq stats into CSV, for --csv and for Python's DataFrame.
#include "stats/flat_table.h"

#include <stdlib.h>

#include "rows/rows.h"

// An exponent has two columns, for its value and its error. The group's own come last, under other names.
static const char *const GROUP_KEYS[] = {"model", "T", "rule", "disorder", NULL};
static const char *const SIZE_KEYS[] = {"size",  "samples",     "flagged",  "without_bound",  "mean", "mean_error",
                                        "width", "width_error", "skewness", "skewness_error", NULL};
static const char *const SIZE_EXPONENTS[] = {"psi", "eta", NULL};
static const char *const GROUP_EXPONENTS[] = {"psi", "psi_width", "eta", "psi_width_from_eta", NULL};
static const char LATER_NAMES[] =
    "effective_samples,eta_drift,eta_drift_error,estimated,"; // of a size, after the group's

static const char *const GROUP_FITS[] = {"psi", "psi_width", "eta", NULL}; // whose chi2 comes last

static void add_member(Text *csv, json_object *object, const char *key) {
    json_object *member = json_object_object_get(object, key);
    const char *cell = member ? json_object_get_string(member) : "";
    add_cells(csv, &cell, 1);
}

static void add_members(Text *csv, json_object *object, const char *const *keys) {
    for (; *keys; keys++) add_member(csv, object, *keys);
}

static void add_exponents(Text *csv, json_object *object, const char *const *keys) {
    for (; *keys; keys++)
        add_members(csv, json_object_object_get(object, *keys), (const char *const[]){"value", "error", NULL});
}

static void end_line(Text *csv) { csv->text[csv->length - 1] = '\n'; } // in place of its last comma

static void add_flat_header(Text *csv, json_object *added, bool has_k) {
    for (const char *const *key = GROUP_KEYS; *key; key++) add_text(csv, "%s,", *key);
    for (const char *const *key = SIZE_KEYS; *key; key++) add_text(csv, "%s,", *key);
    for (const char *const *key = SIZE_EXPONENTS; *key; key++) add_text(csv, "%s,%s_error,", *key, *key);
    for (const char *const *key = GROUP_EXPONENTS; *key; key++) add_text(csv, "group_%s,group_%s_error,", *key, *key);
    add_text(csv, "%s", LATER_NAMES);
    for (const char *const *key = GROUP_FITS; *key; key++) add_text(csv, "group_%s_chi2,group_%s_dof,", *key, *key);
    if (has_k) add_text(csv, "gap,gap_error,k,k_error,group_k,group_k_error,group_k_chi2,group_k_dof,");
    json_object_object_foreach(added, name, nothing) {
        (void)nothing;
        char *error = formatted("%s_error", name);
        add_cells(csv, (const char *const[]){name, error}, 2);
        free(error);
    }
    end_line(csv);
}

static void add_exponential_fit(Text *csv, json_object *group, json_object *size) {
    add_members(csv, size, (const char *const[]){"gap", "gap_error", NULL});
    add_exponents(csv, size, (const char *const[]){"k", NULL});
    add_members(csv, json_object_object_get(group, "k"), (const char *const[]){"value", "error", "chi2", "dof", NULL});
}

static void add_flat_row(Text *csv, json_object *group, json_object *size, json_object *added, bool has_k) {
    add_members(csv, group, GROUP_KEYS);
    add_members(csv, size, SIZE_KEYS);
    add_exponents(csv, size, SIZE_EXPONENTS);
    add_exponents(csv, group, GROUP_EXPONENTS);
    add_member(csv, size, "effective_samples");
    add_exponents(csv, size, (const char *const[]){"eta_drift", NULL});
    add_member(csv, size, "estimated");
    for (const char *const *key = GROUP_FITS; *key; key++)
        add_members(csv, json_object_object_get(group, *key), (const char *const[]){"chi2", "dof", NULL});
    if (has_k) add_exponential_fit(csv, group, size);
    json_object_object_foreach(added, name, nothing) {
        (void)nothing;
        add_exponents(csv, json_object_object_get(size, "means"), (const char *const[]){name, NULL});
    }
    end_line(csv);
}

static size_t length_of(json_object *list) {
    return json_object_is_type(list, json_type_array) ? json_object_array_length(list) : 0;
}

// An object with the name of each column that has a mean at some size.
static json_object *added_columns(json_object *groups) {
    json_object *added = must_have(json_object_new_object());
    for (size_t g = 0; g < length_of(groups); g++) {
        json_object *sizes = json_object_object_get(json_object_array_get_idx(groups, g), "sizes");
        for (size_t i = 0; i < length_of(sizes); i++) {
            json_object *means = json_object_object_get(json_object_array_get_idx(sizes, i), "means");
            if (!json_object_is_type(means, json_type_object)) continue;
            json_object_object_foreach(means, name, mean) {
                (void)mean;
                json_object_object_add(added, name, NULL);
            }
        }
    }
    return added;
}

void add_flat_table(Text *csv, json_object *groups) {
    json_object *added = added_columns(groups);
    const bool has_k = length_of(groups) && json_object_object_get_ex(json_object_array_get_idx(groups, 0), "k", NULL);
    add_flat_header(csv, added, has_k);
    for (size_t g = 0; g < length_of(groups); g++) {
        json_object *group = json_object_array_get_idx(groups, g), *sizes = json_object_object_get(group, "sizes");
        for (size_t i = 0; i < length_of(sizes); i++)
            add_flat_row(csv, group, json_object_array_get_idx(sizes, i), added, has_k);
    }
    json_object_put(added);
}
