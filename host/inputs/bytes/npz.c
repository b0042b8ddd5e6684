// Finds the array to read in an .npz archive.
#include "inputs/bytes/npz.h"

#include <stdlib.h>
#include <string.h>

#include "inputs/bytes/npy.h"
#include "inputs/bytes/scipy_sparse.h"
#include "support/encoding.h"

// Without ".npy", for the caller to free.
static char *name_of_array(zip_t *archive, zip_int64_t index) {
    const char *name = zip_get_name(archive, (zip_uint64_t)index, 0);
    char *copy = formatted("%s", name ? name : ""), *dot = strrchr(copy, '.');
    if (dot && strcmp(dot, ".npy") == 0) *dot = 0;
    return copy;
}

static bool is_matrix(zip_t *archive, zip_int64_t index) {
    Text start = {0};
    Failure ignored;
    Array a;
    const bool found = inflate_member(archive, index, LONGEST_NPY_HEADER, &start, &ignored) &&
                       parse_npy_header(&a, start.text, start.length, &ignored) && !strchr("SU", a.type) &&
                       a.axes >= 2 && a.shape[a.axes - 1] > 1 && a.shape[a.axes - 2] > 1;
    free(start.text);
    return found;
}

static bool refuse_with_names(zip_t *archive, bool only_matrices, const char *why, Failure *failure) {
    Text names = {0};
    add_bytes(&names, "", 0);
    for (zip_int64_t i = 0; i < zip_get_num_entries(archive, 0) && names.length < sizeof failure->text / 2; i++) {
        char *name = name_of_array(archive, i);
        if (!only_matrices || is_matrix(archive, i)) add_text(&names, "%s%.60s", names.length ? ", " : "", name);
        free(name);
    }
    describe_failure(failure, "the archive %s: give --array with one of %s", why, names.text);
    free(names.text);
    return false;
}

static bool choose_array(zip_t *archive, const char *asked, zip_int64_t *chosen, Failure *failure) {
    const zip_int64_t members = zip_get_num_entries(archive, 0);
    if (asked) {
        char *name = formatted("%s.npy", asked);
        *chosen = zip_name_locate(archive, name, 0);
        if (*chosen < 0) *chosen = zip_name_locate(archive, asked, 0);
        free(name);
        return *chosen >= 0 || refuse_with_names(archive, false, "has no array of that name", failure);
    }
    *chosen = members == 1 ? 0 : -1;
    for (zip_int64_t i = 0; members > 1 && i < members; i++) {
        if (!is_matrix(archive, i)) continue;
        if (*chosen >= 0) return refuse_with_names(archive, true, "holds several matrices", failure);
        *chosen = i;
    }
    return *chosen >= 0 || refuse_with_names(archive, false, "holds no matrix", failure);
}

// Its size is judged from its header, before the rest is unpacked.
static bool read_array(Table *t, zip_t *archive, zip_int64_t index, const Hints *hints, Failure *failure) {
    Text start = {0}, bytes = {0};
    const bool read = inflate_member(archive, index, LONGEST_NPY_HEADER, &start, failure) &&
                      check_npy_size(start.text, start.length, hints, failure) &&
                      inflate_member(archive, index, SIZE_MAX, &bytes, failure) &&
                      parse_npy_table(t, bytes.text, bytes.length, hints, failure);
    char *name = name_of_array(archive, index), *safe = safe_text(name);
    if (zip_get_num_entries(archive, 0) > 1) add_text(&t->remarks.notes, "; only the array '%.60s' is read", safe);
    free(start.text), free(bytes.text), free(name), free(safe);
    return read;
}

static bool read_archive(Table *t, zip_t *archive, const Hints *hints, Failure *failure) {
    if (holds_sparse_matrix(archive) && !hints->array) return read_sparse_matrix(t, archive, failure);
    if (zip_name_locate(archive, "[Content_Types].xml", 0) >= 0 || zip_name_locate(archive, "content.xml", 0) >= 0)
        return refuse(failure, "it is a spreadsheet's workbook: save the sheet as CSV");
    zip_int64_t index;
    return choose_array(archive, hints->array, &index, failure) && read_array(t, archive, index, hints, failure);
}

bool parse_npz(Table *table, const char *bytes, size_t size, const Hints *hints, Failure *failure) {
    zip_error_t error;
    zip_error_init(&error);
    zip_source_t *source = zip_source_buffer_create(bytes, size, 0, &error);
    zip_t *archive = source ? zip_open_from_source(source, ZIP_RDONLY, &error) : NULL;
    const bool read = archive ? read_archive(table, archive, hints, failure)
                              : refuse(failure, "the archive is damaged: %s", zip_error_strerror(&error));
    if (archive)
        zip_discard(archive);
    else
        zip_source_free(source);
    zip_error_fini(&error);
    return read;
}
