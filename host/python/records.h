// The functions of teq._core that tell how records are laid out, and print them as the command's rows.
#pragma once
#include <Python.h> // before any other header

PyObject *record_fields(PyObject *module, PyObject *nothing);
PyObject *status_names(PyObject *module, PyObject *nothing);
PyObject *format_header(PyObject *module, PyObject *arguments);
PyObject *format_rows(PyObject *module, PyObject *arguments);
PyObject *format_statistics(PyObject *module, PyObject *arguments);

// Takes the item over. The list is gone if this fails.
static inline void append(PyObject **list, PyObject *item) {
    if (*list && (!item || PyList_Append(*list, item))) Py_CLEAR(*list);
    Py_XDECREF(item);
}
