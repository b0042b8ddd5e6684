// Reads any mix of row files and summaries into a catalog, counting each sample once.
#pragma once
#include "stats/worst.h"

typedef struct {
    uint64_t repeated; // samples that occurred again
    uint64_t torn;     // files that end within a row
    Worst worst;       // if the caller has said how many are wanted
} Gathered;

bool gather_results(Catalog *catalog, const char *const *paths, size_t count, Gathered *gathered, Failure *failure);
