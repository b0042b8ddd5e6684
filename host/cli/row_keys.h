// Which of a job's series a row in its file belongs to.
#pragma once
#include "io/row_reader.h"
#include "stats/catalog.h"

// Gives NULL for another job's row. Refuses one that may be this job's, but whose key has lost digits.
// `was_resaved` tells that another program has written the file.
bool find_row_series(Catalog *catalog, const Row *row, bool was_resaved, Series **series, Failure *failure);
