// NumPy learns the layout from here, so that the two cannot drift apart.
#include "python/records.h"

#include <stddef.h>

#include "python/call.h"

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

static PyObject *take_text(Text *text) {
    PyObject *bytes = PyBytes_FromStringAndSize(text->text, (Py_ssize_t)text->length);
    free(text->text);
    return bytes;
}

PyObject *format_header(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Columns columns;
    if (!PyArg_ParseTuple(arguments, "O&", read_columns, &columns)) return NULL;
    Text text = {0};
    add_header(&text, columns);
    return take_text(&text);
}

PyObject *format_rows(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Columns columns;
    const char *key, *records;
    Py_ssize_t size;
    if (!PyArg_ParseTuple(arguments, "O&sy#", read_columns, &columns, &key, &records, &size)) return NULL;
    const size_t bytes = record_bytes(columns);
    const locale_t former = use_plain_locale();
    Text text = {0};
    for (size_t at = 0; at + bytes <= (size_t)size; at += bytes) {
        const Record *record = (const Record *)(records + at);
        add_row(&text, key, &record->finding, record->levels, columns);
    }
    uselocale(former);
    return take_text(&text);
}
