// NumPy learns the layout from here, so that the two cannot drift apart.
#include "python/records.h"

#include <stddef.h>

#include "python/call.h"
#include "python/guard.h"

#define AT(field) offsetof(Record, field)

static const struct {
    const char *name, *type;
    size_t offset;
} FIELDS[] = {
    {"series", "u8", AT(series)},
    {"sample", "u8", AT(finding.result.sample)},
    {"rel_error", "f8", AT(finding.result.rel_error)},
    {"iterations", "i4", AT(finding.result.iterations)},
    {"flag", "i4", AT(finding.result.flag)},
    {"E1_lower", "f8", AT(finding.bounds.lower)},
    {"E1_upper", "f8", AT(finding.bounds.upper)},
    {"mfpt", "f8", AT(finding.passage.mfpt)},
    {"flux", "f8", AT(finding.passage.flux)},
    {"log_weight", "f8", AT(finding.log_weight)},
    {"ground_energy", "f8", AT(finding.properties.ground_energy)},
    {"minima", "i8", AT(finding.properties.minima)},
    {"levels", "f8", AT(levels)},
};

PyObject *record_fields(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    PyObject *list = PyList_New(0);
    for (size_t i = 0; list && i < sizeof FIELDS / sizeof *FIELDS; i++)
        append(&list, Py_BuildValue("ssn", FIELDS[i].name, FIELDS[i].type, (Py_ssize_t)FIELDS[i].offset));
    return list;
}

PyObject *status_names(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    PyObject *list = PyList_New(0);
    for (teq_flag flag = TEQ_FLAG_OK; list && flag <= LAST_FLAG; flag++)
        append(&list, PyUnicode_FromString(teq_flag_name(flag)));
    return list;
}

// A converter for PyArg_ParseTuple.
static int read_columns(PyObject *tuple, void *columns) {
    int levels, bounds, passages, weights, properties;
    if (!PyArg_Parse(tuple, "(ipppp)", &levels, &bounds, &passages, &weights, &properties)) return false;
    *(Columns *)columns = (Columns){levels, bounds, passages, weights, properties};
    if (levels >= 1 && levels <= MOST_ROW_LEVELS) return true;
    PyErr_SetString(PyExc_ValueError, "no row has so many levels");
    return false;
}

typedef struct {
    Columns columns;
    const char *key, *records;
    Py_ssize_t size;
    Text text;
} Formatting;

static void write_header(void *argument) {
    Formatting *f = argument;
    add_header(&f->text, f->columns);
}

static void write_rows(void *argument) {
    Formatting *f = argument;
    const size_t bytes = record_bytes(f->columns);
    const locale_t former = use_plain_locale();
    for (size_t at = 0; at + bytes <= (size_t)f->size; at += bytes) {
        const Record *record = (const Record *)(f->records + at);
        add_row(&f->text, f->key, &record->finding, record->levels, f->columns);
    }
    uselocale(former);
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
