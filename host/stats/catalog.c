// Finds series by their key, and pools them into groups.
#include "stats/catalog.h"

#include <math.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

static int compare_keys(const void *x, const void *y) {
    return strcmp(((const Series *)x)->key, ((const Series *)y)->key);
}

Series *find_series(Catalog *catalog, const char *const cell[KEY_CELLS], bool make) {
    Text key = {0};
    add_cells(&key, cell, KEY_CELLS);
    void *node = tfind(&(Series){.key = key.text}, &catalog->tree, compare_keys);
    if (node || !make) {
        free(key.text);
        return node ? *(Series **)node : NULL;
    }
    Series *series = zeroed(1, sizeof *series);
    series->key = key.text;
    series->index = catalog->count;
    for (int i = 0; i < KEY_CELLS; i++) series->cell[i] = formatted("%s", cell[i]);
    must_have(tsearch(series, &catalog->tree, compare_keys));
    return APPEND(catalog->series, catalog->count) = series;
}

bool count_row(Series *series, uint64_t sample, Observation observation) {
    if (!add_scattered(&series->done, &series->unsettled, sample)) return false;
    tally_sample(&series->tally, observation);
    return true;
}

void settle_catalog(Catalog *catalog) {
    for (size_t i = 0; i < catalog->count; i++)
        settle_scattered(&catalog->series[i]->done, &catalog->series[i]->unsettled);
}

static void free_series(void *item) {
    Series *series = item;
    for (int i = 0; i < KEY_CELLS; i++) free(series->cell[i]);
    free_sample_set(&series->done);
    free_tally(&series->tally);
    free_means(&series->means);
    free(series->unsettled.slot), free(series->wanted.range);
    free(series->ensemble), free(series->key), free(series->flagged), free(series->largest), free(series);
}

void free_catalog(Catalog *catalog) {
    tdestroy(catalog->tree, free_series);
    free(catalog->series);
    *catalog = (Catalog){0};
}

void note_sample(Series *s, Noted sample) {
    if (is_flagged(sample.flag) && s->flagged_count < MOST_NOTED_FLAGGED) APPEND(s->flagged, s->flagged_count) = sample;
    if (isnan(sample.barrier)) return;
    if (s->largest_count < MOST_NOTED_LARGEST)
        APPEND(s->largest, s->largest_count) = sample;
    else if (sample.barrier <= s->largest[MOST_NOTED_LARGEST - 1].barrier)
        return;
    size_t at = s->largest_count - 1;
    for (; at > 0 && s->largest[at - 1].barrier < sample.barrier; at--) s->largest[at] = s->largest[at - 1];
    s->largest[at] = sample;
}

bool is_wanted(const Series *series, uint64_t sample) { return find_range(series->wanted, sample) != NULL; }

uint64_t count_undone(const Series *series) {
    uint64_t count = 0;
    EACH_RANGE(range, series->wanted) count += count_missing(&series->done, *range);
    return count;
}

static Group group_of(const Series *series) {
    Group group = {0};
    for (int i = 0; i < KEY_CELLS; i++) group.cell[i] = series->cell[i];
    if (series->ensemble) group.cell[KEY_DISORDER] = series->ensemble;
    return group;
}

static bool is_in_group(const Series *series, const Group *group) {
    const Group own = group_of(series);
    for (int i = 0; i < KEY_CELLS; i++)
        if (i != KEY_SIZE && i != KEY_SOURCE && strcmp(own.cell[i], group->cell[i]) != 0) return false;
    return true;
}

const Series *find_mixed_series(const Catalog *catalog) {
    for (size_t i = 0; i < catalog->count; i++) {
        const Group group = group_of(catalog->series[i]);
        for (size_t j = 0; catalog->series[i]->tally.is_weighted && j < catalog->count; j++)
            if (!is_of_kind(&catalog->series[j]->tally, true) && is_in_group(catalog->series[j], &group))
                return catalog->series[i];
    }
    return NULL;
}

static double size_of(const Series *series) { return strtod(series->cell[KEY_SIZE], NULL); }

bool is_pooled_in(const Series *series, const Group *group, const Size *size) {
    return is_in_group(series, group) && size_of(series) == size->size;
}

static Size *find_size(Group *group, double size) {
    size_t at = 0;
    while (at < group->size_count && group->sizes[at].size < size) at++;
    if (at < group->size_count && group->sizes[at].size == size) return &group->sizes[at];
    APPEND(group->sizes, group->size_count) = (Size){0};
    memmove(&group->sizes[at + 1], &group->sizes[at], (group->size_count - 1 - at) * sizeof(Size));
    group->sizes[at] = (Size){.size = size};
    return &group->sizes[at];
}

size_t find_groups(const Catalog *catalog, bool (*include)(const Series *, const void *), const void *context,
                   Group **groups) {
    size_t count = 0;
    *groups = NULL;
    for (size_t i = 0; i < catalog->count; i++) {
        const Series *series = catalog->series[i];
        if (series->tally.samples == 0 || !include(series, context)) continue;
        size_t at = 0;
        while (at < count && !is_in_group(series, &(*groups)[at])) at++;
        if (at == count) APPEND(*groups, count) = group_of(series);
        Size *size = find_size(&(*groups)[at], size_of(series));
        merge_tallies(&size->tally, &series->tally);
        merge_means(&size->means, &series->means);
        size->computed += series->computed;
        size->seconds += series->seconds;
    }
    return count;
}

void free_groups(Group *groups, size_t count) {
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < groups[i].size_count; j++)
            free_tally(&groups[i].sizes[j].tally), free_means(&groups[i].sizes[j].means);
        free(groups[i].sizes);
    }
    free(groups);
}
