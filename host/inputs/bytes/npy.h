// NumPy's .npy format.
#pragma once
#include "inputs/bytes/table.h"

#define NPY_MAGIC "\x93NUMPY"
enum { MOST_AXES = 3, LONGEST_NPY_HEADER = 4096 + 12 };

// A view of an array in a file's bytes.
typedef struct {
    char type; // f, i, u, b, or S and U for text
    size_t item_bytes;
    bool big_endian, fortran_order;
    int axes;
    size_t shape[MOST_AXES], count;
    const unsigned char *data;
} Array;

// These two need only the first LONGEST_NPY_HEADER bytes. The second refuses an array too large for its purpose.
bool parse_npy_header(Array *array, const char *bytes, size_t size, Failure *failure);
bool check_npy_size(const char *bytes, size_t size, const Hints *hints, Failure *failure);
bool parse_npy(Array *array, const char *bytes, size_t size, Failure *failure);
bool parse_npy_table(Table *table, const char *bytes, size_t size, const Hints *hints, Failure *failure);
// In the file's own order. The array must hold numbers.
double array_item(const Array *array, size_t index);
Precision array_precision(const Array *array);

// Float64, in row-major order.
bool write_npy(const char *path, const double *values, int axes, const size_t *shape, Failure *failure);
