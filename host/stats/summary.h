// Summaries: a catalog as JSON, for jobs too large to keep their rows. docs/results.md has the format.
#pragma once
#include "stats/catalog.h"

// For the caller to free.
char *summary_text(const Catalog *catalog);
// Reads a summary into series of the catalog that have no samples yet.
bool read_summary(Catalog *catalog, FILE *file, Failure *failure);
