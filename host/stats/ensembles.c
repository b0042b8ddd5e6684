// Splits the user's unlabelled series into ensembles.
// Sorts the unlabelled series so that those that would be pooled lie side by side.
#include "stats/ensembles.h"

#include <stdlib.h>
#include <string.h>

static bool is_unlabelled(const Series *series) {
    const char *disorder = series->cell[KEY_DISORDER];
    const size_t length = strcspn(disorder, " ");
    return series->tally.samples && length == strlen(NO_LABEL) && strncmp(disorder, NO_LABEL, length) == 0;
}

static int compare_pools(const Series *x, const Series *y) {
    int order = 0;
    for (int i = 0; i < KEY_SOURCE && !order; i++) order = strcmp(x->cell[i], y->cell[i]);
    return order;
}

static int by_pool_and_origin(const void *first, const void *second) {
    const Series *x = *(Series *const *)first, *y = *(Series *const *)second;
    const int order = compare_pools(x, y);
    return order ? order : (x->origin > y->origin) - (x->origin < y->origin);
}

static void separate_pool(Series *const *series, size_t count, Pooling *pooling) {
    const Series *last_single = NULL, *last_collection = NULL;
    for (size_t i = 0; count > 1 && i < count; i++) {
        Series *own = series[i];
        if (own->tally.samples > 1) {
            if (!own->ensemble)
                own->ensemble = formatted("%s source=%s", own->cell[KEY_DISORDER], own->cell[KEY_SOURCE]);
            pooling->kept_apart = own;
            continue;
        }
        if (last_single && last_single->origin == own->origin) {
            if (last_collection && last_collection->origin != own->origin) pooling->maybe_unlike = own;
            last_collection = own;
        }
        last_single = own;
    }
}

Pooling separate_ensembles(const Catalog *catalog) {
    Series **unlabelled = zeroed(catalog->count, sizeof(Series *));
    size_t count = 0;
    for (size_t i = 0; i < catalog->count; i++)
        if (is_unlabelled(catalog->series[i])) unlabelled[count++] = catalog->series[i];
    qsort(unlabelled, count, sizeof(Series *), by_pool_and_origin);
    Pooling pooling = {0};
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && compare_pools(unlabelled[first], unlabelled[end]) == 0) end++;
        separate_pool(unlabelled + first, end - first, &pooling);
    }
    free(unlabelled);
    return pooling;
}
