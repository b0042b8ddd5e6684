// The arrays of a sparse matrix that SciPy saved.
#pragma once
#include "inputs/bytes/archive.h"

bool holds_sparse_matrix(zip_t *archive);
bool read_sparse_matrix(Table *table, zip_t *archive, Failure *failure);
