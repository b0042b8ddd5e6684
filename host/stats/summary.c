// Writes and reads summaries.
#include "stats/summary.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "stats/json.h"

#define FORMAT_NAME "teq-summary"
// An older teq refuses the later versions, and so cannot take weighted samples or estimates for plain ones.
enum { PLAIN_VERSION = 1, WEIGHTED_VERSION = 2, ESTIMATED_VERSION = 3, FARTHEST_BIN = 1000 * BINS_PER_UNIT };

static void put_noted(json_object *object, const char *key, const Noted *noted, size_t count) {
    json_object *list = put_array(object, key);
    for (size_t i = 0; i < count; i++) {
        json_object *item = push_object(list);
        put_count(item, "sample", noted[i].sample);
        put_number(item, "barrier", noted[i].barrier);
        if (!isnan(noted[i].log_weight)) put_number(item, "log_weight", noted[i].log_weight);
        put_string(item, "status", teq_flag_name(noted[i].flag));
    }
}

static void put_histogram(json_object *object, const Tally *t) {
    size_t first = 0, end = t->bins;
    while (end > 0 && t->histogram[end - 1] == 0) end--;
    while (first < end && t->histogram[first] == 0) first++;
    put_count(object, "bins_per_unit", BINS_PER_UNIT);
    put_number(object, "first_bin", (double)(t->first_bin + (int64_t)first));
    json_object *counts = put_array(object, "counts");
    for (size_t i = first; i < end; i++)
        json_object_array_add(counts, must_have(json_object_new_uint64(t->histogram[i])));
    if (!t->is_weighted) return;
    json_object *sums = put_array(object, "weights"), *squares = put_array(object, "squared_weights");
    for (size_t i = first; i < end; i++) {
        json_object_array_add(sums, json_number(t->bin_weights[i].sum, 17));
        json_object_array_add(squares, json_number(t->bin_weights[i].squares, 17));
    }
}

static void put_series(json_object *object, const Series *s) {
    for (int i = 0; i < KEY_CELLS; i++) put_string(object, KEY_NAMES[i], s->cell[i]);
    json_object *ranges = put_array(object, "ranges");
    teq_range *run = list_runs(&s->done);
    for (size_t i = 0; i < s->done.runs; i++) {
        json_object *range = push_object(ranges);
        put_count(range, "first", run[i].first);
        put_count(range, "count", run[i].count);
        put_count(range, "step", run[i].step);
    }
    free(run);
    put_count(object, "samples", s->tally.samples);
    put_count(object, "flagged", s->tally.flagged);
    if (s->tally.is_weighted) put_number(object, "flagged_weight", s->tally.flagged_weight);
    if (s->tally.estimated) put_count(object, "estimated", s->tally.estimated);
    if (s->tally.estimated) put_number(object, "squared_errors", s->tally.squared_errors);
    put_number(object, "worst_error", s->worst_error);
    json_object *moments = put_array(object, "moments");
    const double moment[] = {s->tally.mean, s->tally.m2, s->tally.m3, s->tally.m4};
    for (size_t i = 0; i < 4; i++) json_object_array_add(moments, json_number(moment[i], 17));
    put_histogram(put_object(object, "histogram"), &s->tally);
    put_noted(object, "flagged_samples", s->flagged, s->flagged_count);
    put_noted(object, "largest_barriers", s->largest, s->largest_count);
}

static uint64_t least_version(const Catalog *catalog) {
    uint64_t version = PLAIN_VERSION;
    for (size_t i = 0; i < catalog->count; i++) {
        if (catalog->series[i]->tally.estimated) return ESTIMATED_VERSION;
        if (catalog->series[i]->tally.is_weighted) version = WEIGHTED_VERSION;
    }
    return version;
}

char *summary_text(const Catalog *catalog) {
    json_object *root = must_have(json_object_new_object());
    put_string(root, "format", FORMAT_NAME);
    put_count(root, "version", least_version(catalog));
    json_object *list = put_array(root, "series");
    for (size_t i = 0; i < catalog->count; i++)
        if (catalog->series[i]->tally.samples) put_series(push_object(list), catalog->series[i]);
    char *text = formatted("%s\n", json_text(root, false));
    json_object_put(root);
    return text;
}

// Each getter clears `sound` if its member is absent or of another type.
static json_object *member(json_object *object, const char *key, json_type type, bool *sound) {
    json_object *found = json_object_object_get(object, key);
    *sound = *sound && json_object_is_type(found, type);
    return *sound ? found : NULL;
}

static uint64_t count_in(json_object *item, bool *sound) {
    *sound = *sound && json_object_is_type(item, json_type_int) && json_object_get_int64(item) >= 0;
    return *sound ? json_object_get_uint64(item) : 0;
}

static uint64_t get_count(json_object *object, const char *key, bool *sound) {
    return count_in(json_object_object_get(object, key), sound);
}
static size_t length_of(json_object *array) { return array ? json_object_array_length(array) : 0; }

static double number_in(json_object *item) {
    return json_object_is_type(item, json_type_double) || json_object_is_type(item, json_type_int)
               ? json_object_get_double(item)
               : NAN;
}

static void get_noted(json_object *object, const char *key, Noted **noted, size_t *count, size_t most, bool *sound) {
    json_object *list = member(object, key, json_type_array, sound);
    for (size_t i = 0; *sound && i < length_of(list) && i < most; i++) {
        json_object *item = json_object_array_get_idx(list, i);
        const char *status = json_object_get_string(member(item, "status", json_type_string, sound));
        teq_flag flag = TEQ_FLAG_OK;
        while (status && flag < LAST_FLAG && strcmp(status, teq_flag_name(flag)) != 0) flag++;
        APPEND(*noted, *count) =
            (Noted){get_count(item, "sample", sound), number_in(json_object_object_get(item, "barrier")),
                    number_in(json_object_object_get(item, "log_weight")), flag};
    }
}

static void get_tally(json_object *object, Tally *t, bool *sound) {
    json_object *moments = member(object, "moments", json_type_array, sound),
                *histogram = member(object, "histogram", json_type_object, sound);
    json_object *counts = member(histogram, "counts", json_type_array, sound);
    const double first = number_in(json_object_object_get(histogram, "first_bin"));
    t->samples = get_count(object, "samples", sound);
    t->flagged = get_count(object, "flagged", sound);
    *sound = get_count(histogram, "bins_per_unit", sound) == BINS_PER_UNIT && fabs(first) <= FARTHEST_BIN;
    double *moment[] = {&t->mean, &t->m2, &t->m3, &t->m4};
    for (size_t i = 0; *sound && i < 4; i++)
        *sound = isfinite(*moment[i] = number_in(json_object_array_get_idx(moments, i)));
    t->is_weighted = json_object_object_get(object, "flagged_weight") != NULL;
    t->flagged_weight =
        t->is_weighted ? number_in(json_object_object_get(object, "flagged_weight")) : (double)t->flagged;
    json_object *sums = t->is_weighted ? member(histogram, "weights", json_type_array, sound) : counts;
    json_object *squares = t->is_weighted ? member(histogram, "squared_weights", json_type_array, sound) : counts;
    for (size_t i = 0; *sound && i < length_of(counts); i++) {
        const uint64_t count = count_in(json_object_array_get_idx(counts, i), sound);
        const Weights weights = {number_in(json_object_array_get_idx(sums, i)),
                                 number_in(json_object_array_get_idx(squares, i))};
        *sound = *sound && weights.sum >= 0 && weights.squares >= 0 && isfinite(weights.sum + weights.squares);
        add_to_bin(t, (int64_t)first + (int64_t)i, count, weights);
        t->count += count;
        add_weights(&t->weights, weights);
    }
    *sound = *sound && t->count <= t->samples && t->flagged <= t->samples && t->flagged_weight >= 0;
}

static void get_estimates(json_object *object, Tally *t, bool *sound) {
    if (!json_object_object_get(object, "estimated")) return;
    t->estimated = get_count(object, "estimated", sound);
    t->squared_errors = number_in(json_object_object_get(object, "squared_errors"));
    *sound = *sound && t->estimated <= t->samples && t->squared_errors >= 0 && isfinite(t->squared_errors);
}

// The ranges must share their step, be apart, and hold as many samples as the tally.
static void get_ranges(json_object *object, Series *s, bool *sound) {
    json_object *ranges = member(object, "ranges", json_type_array, sound);
    uint64_t left = s->tally.samples;
    for (size_t i = 0; *sound && i < length_of(ranges); i++) {
        json_object *item = json_object_array_get_idx(ranges, i);
        const teq_range r = {get_count(item, "first", sound), get_count(item, "count", sound),
                             get_count(item, "step", sound)};
        if (i == 0) s->done.stride = r.step;
        *sound = *sound && r.step && r.step == s->done.stride && r.count && r.count <= left &&
                 r.count - 1 <= (UINT64_MAX - r.first) / r.step && count_missing(&s->done, r) == r.count;
        if (*sound) add_range(&s->done, r), left -= r.count;
    }
    *sound = *sound && left == 0;
}

static bool get_series(json_object *object, Catalog *catalog) {
    bool sound = true;
    const char *cell[KEY_CELLS];
    for (int i = 0; i < KEY_CELLS; i++)
        cell[i] = json_object_get_string(member(object, KEY_NAMES[i], json_type_string, &sound));
    Series *s = sound ? find_series(catalog, cell, true) : NULL;
    if (!s || s->tally.samples) return false;
    s->worst_error = number_in(json_object_object_get(object, "worst_error"));
    get_tally(object, &s->tally, &sound);
    get_estimates(object, &s->tally, &sound);
    get_ranges(object, s, &sound);
    get_noted(object, "flagged_samples", &s->flagged, &s->flagged_count, MOST_NOTED_FLAGGED, &sound);
    get_noted(object, "largest_barriers", &s->largest, &s->largest_count, MOST_NOTED_LARGEST, &sound);
    return sound && (s->tally.is_weighted || rare_decades(cell) == 0);
}

static json_object *parse_file(FILE *file) {
    json_tokener *tokener = must_have(json_tokener_new());
    json_object *root = NULL;
    char block[1 << 14];
    for (size_t got; !root && (got = fread(block, 1, sizeof block, file));) {
        const size_t mark =
            got >= 3 && memcmp(block, "\xEF\xBB\xBF", 3) == 0 && ftell(file) <= (long)sizeof block ? 3 : 0;
        root = json_tokener_parse_ex(tokener, block + mark, (int)(got - mark));
        if (json_tokener_get_error(tokener) != json_tokener_continue) break;
    }
    json_tokener_free(tokener);
    return root;
}

bool read_summary(Catalog *catalog, FILE *file, Failure *failure) {
    json_object *root = parse_file(file);
    bool sound = true;
    const char *format = json_object_get_string(member(root, "format", json_type_string, &sound));
    const uint64_t version = get_count(root, "version", &sound);
    if (!format || strcmp(format, FORMAT_NAME) != 0)
        sound = refuse(failure, "it is no summary of teq's, or it is cut short");
    else if (version < PLAIN_VERSION || version > ESTIMATED_VERSION)
        sound = refuse(failure, "the summary has a version that this teq does not read");
    else if (!member(root, "series", json_type_array, &sound))
        describe_failure(failure, "the summary has no series");
    json_object *list = member(root, "series", json_type_array, &sound);
    for (size_t i = 0; sound && i < length_of(list); i++)
        if (!get_series(json_object_array_get_idx(list, i), catalog))
            sound = refuse(failure, "series %zu of the summary is damaged", i + 1);
    json_object_put(root);
    return sound;
}
