// Tells NumPy how a record is laid out, from the library's table of columns; and prints records as the command's rows.
#include "python/records.h"

#include <stddef.h>

#include "python/call.h"
#include "python/guard.h"
#include "stats/flat_table.h"

static const char *const NUMPY_TYPES[] = {
    [TEQ_DOUBLE] = "f8", [TEQ_LOWER_BOUND] = "f8", [TEQ_UPPER_BOUND] = "f8", [TEQ_UINT64] = "u8",
    [TEQ_INT64] = "i8",  [TEQ_INT32] = "i4",       [TEQ_FLAG] = "i4"};

static void add_field(PyObject **list, const char *name, teq_type type, size_t offset, const char *option) {
    append(list, Py_BuildValue("ssnz", name, NUMPY_TYPES[type], (Py_ssize_t)offset, option));
}

PyObject *record_fields(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    const Columns all = find_columns(NULL, NULL, 1);
    PyObject *list = PyList_New(0);
    EACH_COLUMN(c, all) add_field(&list, c->name, c->type, offsetof(Record, result) + c->offset, c->option);
    add_field(&list, "series", TEQ_UINT64, offsetof(Record, series), NULL);
    add_field(&list, "levels", TEQ_DOUBLE, offsetof(Record, levels), NULL);
    return list;
}

PyObject *status_names(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    PyObject *list = PyList_New(0);
    for (teq_flag flag = TEQ_FLAG_OK; list && flag <= LAST_FLAG; flag++)
        append(&list, PyUnicode_FromString(teq_flag_name(flag)));
    return list;
}

// A converter for PyArg_ParseTuple.
static int read_columns(PyObject *tuple, void *place) {
    Columns *columns = place;
    PyObject *names;
    Py_ssize_t values;
    if (!PyArg_Parse(tuple, "(iOsn)", &columns->levels, &names, &columns->time_names, &values)) return false;
    columns->values = (size_t)values;
    for (const char *c = columns->time_names; *c; c++) columns->times += *c == ',';
    const Columns all = find_columns(NULL, NULL, 1);
    EACH_COLUMN(column, all) {
        PyObject *name = PyUnicode_FromString(column->name);
        const int is_named = name ? PySequence_Contains(names, name) : -1;
        Py_XDECREF(name);
        if (is_named < 0) return false;
        if (is_named) columns->column[columns->count++] = *column;
    }
    if (columns->levels >= 1 && columns->levels <= MOST_ROW_LEVELS && values >= columns->levels + columns->times)
        return true;
    PyErr_SetString(PyExc_ValueError, "no row has so many levels");
    return false;
}

typedef struct {
    Columns columns;
    const char *key, *records;
    Py_ssize_t size;
    json_object *groups;
    Text text;
} Formatting;

static void write_header(void *argument) {
    Formatting *f = argument;
    add_header(&f->text, &f->columns);
}

static void write_rows(void *argument) {
    Formatting *f = argument;
    const size_t bytes = record_bytes(&f->columns);
    const locale_t former = use_plain_locale();
    for (size_t at = 0; at + bytes <= (size_t)f->size; at += bytes) {
        const Record *record = (const Record *)(f->records + at);
        add_row(&f->text, f->key, &record->result, record->levels, &f->columns);
    }
    uselocale(former);
}

static void write_statistics(void *argument) {
    Formatting *f = argument;
    add_flat_table(&f->text, f->groups);
}

static PyObject *bytes_from(void (*write_text)(void *), Formatting *f) {
    if (!run_guarded(write_text, NULL, f)) return PyErr_NoMemory();
    PyObject *bytes = PyBytes_FromStringAndSize(f->text.text, (Py_ssize_t)f->text.length);
    free(f->text.text);
    return bytes;
}

PyObject *format_header(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Formatting f = {0};
    return PyArg_ParseTuple(arguments, "O&", read_columns, &f.columns) ? bytes_from(write_header, &f) : NULL;
}

PyObject *format_rows(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Formatting f = {0};
    if (!PyArg_ParseTuple(arguments, "O&sy#", read_columns, &f.columns, &f.key, &f.records, &f.size)) return NULL;
    return bytes_from(write_rows, &f);
}

PyObject *format_statistics(PyObject *Py_UNUSED(module), PyObject *arguments) {
    const char *json;
    if (!PyArg_ParseTuple(arguments, "s", &json)) return NULL;
    Formatting f = {.groups = json_tokener_parse(json)};
    PyObject *bytes =
        f.groups ? bytes_from(write_statistics, &f) : PyErr_Format(PyExc_ValueError, "the groups are no JSON");
    json_object_put(f.groups);
    return bytes;
}
