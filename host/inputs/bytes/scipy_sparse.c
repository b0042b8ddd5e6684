// Reads SciPy's csr, csc, coo and dia matrices.
#include "inputs/bytes/scipy_sparse.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "inputs/bytes/npy.h"

enum { FORMAT, SHAPE, DATA, FIRST_INDEX, SECOND_INDEX, MEMBERS };

static bool load(zip_t *archive, const char *name, Text *bytes, Array *array, Failure *failure) {
    return inflate_member(archive, zip_name_locate(archive, name, 0), SIZE_MAX, bytes, failure) &&
           parse_npy(array, bytes->text, bytes->length, failure) &&
           (!strchr("SU", array->type) == (strcmp(name, "format.npy") != 0) ||
            refuse(failure, "%s has the wrong type", name));
}

static bool add_entry(Table *t, double row, double column, double value, Failure *failure) {
    if (!(row >= 0 && row < (double)t->rows && column >= 0 && column < (double)t->columns && isfinite(value)))
        return refuse(failure, "entry (%.15g, %.15g) is outside the matrix, or not finite", row, column);
    APPEND(t->entries, t->entry_count) = (Entry){(int32_t)row, (int32_t)column, 0, value};
    return true;
}

static bool read_compressed(Table *t, const Array *a, bool by_rows, Failure *failure) {
    const Array *start = &a[FIRST_INDEX], *other = &a[SECOND_INDEX];
    const size_t lines = by_rows ? t->rows : t->columns;
    if (start->count != lines + 1 || other->count != a[DATA].count || array_item(start, 0) != 0)
        return refuse(failure, "the sparse matrix's arrays do not fit together");
    for (size_t line = 0, at = 0; line < lines; line++) {
        const double end = array_item(start, line + 1);
        if (!(end >= (double)at && end <= (double)other->count))
            return refuse(failure, "the sparse matrix's indptr is out of order");
        for (; at < (size_t)end; at++) {
            const double index = array_item(other, at);
            if (!add_entry(t, by_rows ? (double)line : index, by_rows ? index : (double)line, array_item(&a[DATA], at),
                           failure))
                return false;
        }
    }
    return true;
}

static bool read_coordinates(Table *t, const Array *a, Failure *failure) {
    if (a[FIRST_INDEX].count != a[DATA].count || a[SECOND_INDEX].count != a[DATA].count)
        return refuse(failure, "the sparse matrix's arrays do not fit together");
    for (size_t i = 0; i < a[DATA].count; i++)
        if (!add_entry(t, array_item(&a[FIRST_INDEX], i), array_item(&a[SECOND_INDEX], i), array_item(&a[DATA], i),
                       failure))
            return false;
    return true;
}

// One array of the shape (2, entries) holds the rows and the columns.
static bool read_joint_coordinates(Table *t, const Array *a, Failure *failure) {
    const Array *place = &a[FIRST_INDEX];
    const size_t count = a[DATA].count;
    if (place->axes != 2 || place->shape[0] != 2 || place->shape[1] != count)
        return refuse(failure, "the sparse matrix's arrays do not fit together");
    for (size_t i = 0; i < count; i++) {
        const size_t row = place->fortran_order ? 2 * i : i, column = place->fortran_order ? 2 * i + 1 : count + i;
        if (!add_entry(t, array_item(place, row), array_item(place, column), array_item(&a[DATA], i), failure))
            return false;
    }
    return true;
}

// Repeated entries add, but True and True make True.
static void drop_repeated_truths(Table *t) {
    size_t kept = 0;
    sort_entries(t->entries, t->entry_count);
    for (size_t i = 0; i < t->entry_count; i++) {
        const Entry e = t->entries[i];
        const bool is_repeat = kept && t->entries[kept - 1].row == e.row && t->entries[kept - 1].column == e.column;
        t->remarks.is_revised |= is_repeat;
        if (e.value != 0 && !is_repeat) t->entries[kept++] = e;
    }
    t->entry_count = kept;
}

static bool read_diagonals(Table *t, const Array *a, Failure *failure) {
    const Array *data = &a[DATA];
    if (data->axes != 2 || data->shape[0] != a[FIRST_INDEX].count)
        return refuse(failure, "the sparse matrix's arrays do not fit together");
    for (size_t i = 0; i < data->count; i++) {
        const size_t diagonal = data->fortran_order ? i % data->shape[0] : i / data->shape[1];
        const size_t column = data->fortran_order ? i / data->shape[0] : i % data->shape[1];
        const double row = (double)column - array_item(&a[FIRST_INDEX], diagonal);
        if (row >= 0 && row < (double)t->rows && column < t->columns &&
            !add_entry(t, row, (double)column, array_item(data, i), failure))
            return false;
    }
    return true;
}

static bool read_sparse(Table *t, zip_t *archive, Text *bytes, Array *a, Failure *failure) {
#define LOAD(member, name) load(archive, name ".npy", &bytes[member], &a[member], failure)
    if (!LOAD(FORMAT, "format") || !LOAD(SHAPE, "shape") || !LOAD(DATA, "data")) return false;
    char format[8] = "";
    for (size_t i = 0, length = 0; i < a[FORMAT].item_bytes * a[FORMAT].count && length < 7; i++)
        if (a[FORMAT].data[i]) format[length++] = (char)a[FORMAT].data[i];
    const double rows = a[SHAPE].count == 2 ? array_item(&a[SHAPE], 0) : 0,
                 columns = rows != 0 ? array_item(&a[SHAPE], 1) : 0;
    if (!(rows >= 1 && rows <= MOST_STATES && columns >= 1 && columns <= MOST_STATES))
        return refuse(failure, "%.15g by %.15g is no size for a matrix; the limit is %d states", rows, columns,
                      MOST_STATES);
    t->rows = (size_t)rows, t->columns = (size_t)columns;
    t->sparse = true;
    t->layout = LAYOUT_MATRIX;
    t->precision = array_precision(&a[DATA]);
    snprintf(t->format, sizeof t->format, "a SciPy sparse matrix");
    if (strcmp(format, "csr") == 0 || strcmp(format, "csc") == 0)
        return LOAD(FIRST_INDEX, "indptr") && LOAD(SECOND_INDEX, "indices") &&
               read_compressed(t, a, format[2] == 'r', failure);
    if (strcmp(format, "coo") == 0 && zip_name_locate(archive, "coords.npy", 0) >= 0)
        return LOAD(FIRST_INDEX, "coords") && read_joint_coordinates(t, a, failure);
    if (strcmp(format, "coo") == 0)
        return LOAD(FIRST_INDEX, "row") && LOAD(SECOND_INDEX, "col") && read_coordinates(t, a, failure);
    if (strcmp(format, "dia") == 0) return LOAD(FIRST_INDEX, "offsets") && read_diagonals(t, a, failure);
    return refuse(failure, "SciPy's %s format is not read: save the matrix as csr", format);
#undef LOAD
}

bool holds_sparse_matrix(zip_t *archive) {
    return zip_name_locate(archive, "format.npy", 0) >= 0 && zip_name_locate(archive, "shape.npy", 0) >= 0;
}

bool read_sparse_matrix(Table *table, zip_t *archive, Failure *failure) {
    Text members[MEMBERS] = {0};
    Array arrays[MEMBERS];
    const bool read = read_sparse(table, archive, members, arrays, failure);
    if (read && arrays[DATA].type == 'b') drop_repeated_truths(table);
    for (int i = 0; i < MEMBERS; i++) free(members[i].text);
    return read;
}
