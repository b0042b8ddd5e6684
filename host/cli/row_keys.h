// Which of a job's series a row in its file belongs to.
#pragma once
#include "rows/row_reader.h"
#include "stats/catalog.h"

// The job's series that has taken this one's place, as its file is now read in another way; or NULL.
Series *find_revised_series(const Catalog *catalog, char *const cell[KEY_CELLS]);
// Gives NULL for another job's row. Refuses one that may be this job's, but whose key has lost digits.
// `was_resaved` tells that another program has written the file.
bool find_row_series(Catalog *catalog, const Row *row, bool was_resaved, Series **series, Failure *failure);
