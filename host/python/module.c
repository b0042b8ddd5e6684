// The extension module teq._core, on Python's stable ABI. teq/_core.pyi says what each function does.
#include "python/records.h"

#include "python/call.h"
#include "python/guard.h"

static const char ENGINE[] = "teq.Engine", HANDLE[] = "teq.Handle";

// A call, with the objects that it points into.
typedef struct {
    PythonCall call;
    char **words;
    Content *contents;
    Py_ssize_t content_count;
    PyObject *arguments, *arrays;
} Handle;

static void free_engine(PyObject *capsule) { teq_solver_free(PyCapsule_GetPointer(capsule, ENGINE)); }

static PyObject *new_engine(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    teq_solver *solver = teq_solver_new();
    PyObject *capsule = solver ? PyCapsule_New(solver, ENGINE, free_engine) : PyErr_NoMemory();
    if (!capsule) teq_solver_free(solver);
    return capsule;
}

// A file's name or label may be in any encoding.
static PyObject *to_text(const char *text) { return PyUnicode_DecodeUTF8(text, (Py_ssize_t)strlen(text), "replace"); }

static PyObject *raise_failure(teq_status cause, const Failure *failure) {
    PyObject *kind = cause == TEQ_NO_MEMORY ? PyExc_MemoryError
                     : cause == TEQ_DEVICE  ? PyExc_RuntimeError
                                            : PyExc_ValueError;
    PyObject *message = to_text(failure->text);
    if (message) PyErr_SetObject(kind, message);
    Py_XDECREF(message);
    return NULL;
}

static void free_handle(PyObject *capsule) {
    Handle *handle = PyCapsule_GetPointer(capsule, HANDLE);
    close_call(&handle->call);
    Py_XDECREF(handle->arguments);
    Py_XDECREF(handle->arrays);
    for (Py_ssize_t i = 0; i < handle->content_count; i++) free(handle->contents[i].typed.words);
    free(handle->words), free(handle->contents), free(handle);
}

// Each word ends in a zero. Returns their count, or -1 with an exception.
static int split_words(Handle *handle, char *line, Py_ssize_t length) {
    int count = 0;
    for (Py_ssize_t at = 0; at < length; at++) count += line[at] == 0;
    handle->words = calloc((size_t)count + 1, sizeof *handle->words);
    if (!handle->words) return PyErr_NoMemory(), -1;
    for (int i = 0; i < count; i++, line += strlen(line) + 1) handle->words[i] = line;
    return count;
}

// Converters for PyArg_ParseTuple. They point into objects that the handle keeps.
static int view_texts(PyObject *bytes, void *place) {
    Texts *texts = place;
    Py_ssize_t size;
    if (!PyArg_Parse(bytes, "z#", &texts->bytes, &size)) return false;
    texts->size = (size_t)size;
    return true;
}

static int view_typed_table(PyObject *table, void *place) {
    TypedTable *t = place;
    if (table == Py_None) return true;
    PyObject *words;
    const char *values;
    Py_ssize_t size;
    if (!PyArg_ParseTuple(table, "y#O!O&O&ss", &values, &size, &PyTuple_Type, &words, view_texts, &t->row_labels,
                          view_texts, &t->column_labels, &t->row_axis, &t->column_axis))
        return false;
    t->values = (const double *)values;
    t->columns = (size_t)PyTuple_Size(words);
    t->rows = t->columns ? (size_t)size / sizeof(double) / t->columns : 0;
    if (!(t->words = calloc(t->columns + 1, sizeof(Texts)))) return PyErr_NoMemory(), false;
    for (size_t column = 0; column < t->columns; column++)
        if (!view_texts(PyTuple_GetItem(words, (Py_ssize_t)column), &t->words[column])) return false;
    return true;
}

// There is room for every word to name a file.
static bool view_contents(Handle *handle, PyObject *contents, int word_count) {
    const Py_ssize_t count = PyTuple_Size(contents);
    handle->contents = calloc((size_t)(count + word_count), sizeof(Content));
    if (!handle->contents) return PyErr_NoMemory(), false;
    while (handle->content_count < count) {
        Content *content = &handle->contents[handle->content_count];
        Py_ssize_t size;
        int layout;
        if (!PyArg_ParseTuple(PyTuple_GetItem(contents, handle->content_count++), "z#O&i", &content->bytes, &size,
                              view_typed_table, &content->typed, &layout))
            return false;
        content->size = (size_t)size;
        content->layout = (TableLayout)layout;
    }
    return true;
}

static bool open_handle(Handle *handle, PyObject *arguments) {
    Session *session = &handle->call.session;
    PyObject *engine, *contents;
    char *line;
    Py_ssize_t length;
    int sets_device, takes_vectors, takes_terms;
    handle->arguments = Py_NewRef(arguments);
    if (!PyArg_ParseTuple(arguments, "Opy#O!pp", &engine, &sets_device, &line, &length, &PyTuple_Type, &contents,
                          &takes_vectors, &takes_terms))
        return false;
    session->solver = PyCapsule_GetPointer(engine, ENGINE);
    const int word_count = session->solver ? split_words(handle, line, length) : -1;
    if (word_count < 0 || !view_contents(handle, contents, word_count)) return false;
    session->contents = handle->contents;
    session->takes_vectors = takes_vectors;
    session->takes_terms = takes_terms;

    PyThreadState *thread = PyEval_SaveThread();
    const bool is_open = open_call(&handle->call, word_count, handle->words, sets_device);
    PyEval_RestoreThread(thread);
    if (!is_open) raise_failure(session->failure.cause, &session->failure);
    return is_open;
}

static PyObject *begin(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Handle *handle = calloc(1, sizeof *handle);
    if (!handle) return PyErr_NoMemory();
    PyObject *capsule = PyCapsule_New(handle, HANDLE, free_handle);
    if (!capsule) free(handle);
    if (capsule && !open_handle(handle, arguments)) Py_CLEAR(capsule);
    return capsule;
}

static PyObject *describe_series(const Task *task, const Member *member) {
    const char *labels = member->input && member->input->labels.length ? member->input->labels.text : "";
    PyObject *sides = PyList_New(0);
    for (int axis = 0; sides && axis < task->sides.axes; axis++)
        append(&sides, PyLong_FromSize_t(task->sides.length[axis]));
    return Py_BuildValue("sKKNN", member->series->key, (unsigned long long)samples_in(wanted_of(member)),
                         (unsigned long long)teq_problem_states(task->problem), sides, to_text(labels));
}

static PyObject *describe(PyObject *Py_UNUSED(module), PyObject *capsule) {
    const Handle *handle = PyCapsule_GetPointer(capsule, HANDLE);
    if (!handle) return NULL;
    const Session *s = &handle->call.session;
    PyObject *series = PyList_New(0), *names = PyList_New(0);
    EACH_COLUMN(column, s->columns) append(&names, PyUnicode_FromString(column->name));
    for (const Task *task = s->tasks; task < s->tasks + s->task_count; task++)
        EACH_MEMBER(member, task)
            if (series) append(&series, describe_series(task, member));
    return Py_BuildValue("(iNsn)Nd", s->columns.levels, names, s->columns.times ? s->columns.time_names : "",
                         (Py_ssize_t)s->columns.values, series, extent_of(&handle->call).vector_values);
}

// Its pages are not touched, so they cost nothing until they are written.
static PyObject *new_array(bool is_wanted, double bytes) {
    if (!is_wanted) Py_RETURN_NONE;
    PyObject *array = PyByteArray_FromStringAndSize(NULL, 0);
    if (array && PyByteArray_Resize(array, (Py_ssize_t)bytes)) Py_CLEAR(array);
    return array;
}

static void *memory_of(PyObject *arrays, Py_ssize_t index) {
    PyObject *array = PyTuple_GetItem(arrays, index);
    return array == Py_None ? NULL : PyByteArray_AsString(array);
}

static bool fits_in_memory(double bytes) {
    static const double surely = 0x1p24; // finding out takes longer than a small call
    return bytes < surely || bytes < (double)teq_free_memory();
}

static PyObject *allocate(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *capsule;
    int takes_matrices;
    if (!PyArg_ParseTuple(arguments, "Op", &capsule, &takes_matrices)) return NULL;
    Handle *handle = PyCapsule_GetPointer(capsule, HANDLE);
    if (!handle) return NULL;
    PythonCall *call = &handle->call;
    const Extent extent = extent_of(call);
    const double records = extent.rows * (double)record_bytes(&call->session.columns);
    const double vectors = call->session.takes_vectors ? extent.vector_values * sizeof(double) : 0;
    const double matrices = takes_matrices ? extent.matrix_values * sizeof(double) : 0;
    if (!fits_in_memory(records + vectors + matrices))
        return PyErr_Format(PyExc_MemoryError, "the results would not fit in the free memory: the command "
                                               "can write them to disk, or keep a --summary");
    PyObject *arrays =
        Py_BuildValue("NNNN", new_array(true, records), new_array(true, extent.rows),
                      new_array(call->session.takes_vectors, vectors), new_array(takes_matrices, matrices));
    if (!arrays) return NULL;
    Py_XDECREF(handle->arrays);
    handle->arrays = Py_NewRef(arrays);
    call->destination =
        (Destination){memory_of(arrays, 0), memory_of(arrays, 1), memory_of(arrays, 2), memory_of(arrays, 3)};
    memset(call->destination.is_finished, 0, (size_t)extent.rows);
    return arrays;
}

// Python's handlers run here, and may leave an exception.
static bool is_interrupted(void *released) {
    PyThreadState **thread = released;
    PyEval_RestoreThread(*thread);
    const bool has_raised = PyErr_CheckSignals() != 0;
    *thread = PyEval_SaveThread();
    return has_raised;
}

static PyObject *run(PyObject *Py_UNUSED(module), PyObject *capsule) {
    Handle *handle = PyCapsule_GetPointer(capsule, HANDLE);
    if (!handle) return NULL;
    if (!handle->arrays) return PyErr_Format(PyExc_RuntimeError, "the call has no arrays");
    PythonCall *call = &handle->call;
    PyThreadState *thread = PyEval_SaveThread();
    call->is_interrupted = is_interrupted;
    call->interrupt_user = &thread;
    const teq_status status = run_call(call);
    PyEval_RestoreThread(thread);
    if (PyErr_Occurred()) return NULL;
    if (status && status != TEQ_CANCELLED) return raise_failure(status, &call->session.failure);
    return PyLong_FromUnsignedLongLong(call->flagged);
}

static PyObject *progress(PyObject *Py_UNUSED(module), PyObject *capsule) {
    Handle *handle = PyCapsule_GetPointer(capsule, HANDLE);
    if (!handle) return NULL;
    PythonCall *call = &handle->call;
    pthread_mutex_lock(&call->lock);
    const teq_progress state = call->state;
    pthread_mutex_unlock(&call->lock);
    return Py_BuildValue("Kid", (unsigned long long)call->done, state.iterations, state.error);
}

static PyObject *cancel(PyObject *Py_UNUSED(module), PyObject *capsule) {
    Handle *handle = PyCapsule_GetPointer(capsule, HANDLE);
    if (!handle) return NULL;
    handle->call.is_cancelled = true;
    Py_RETURN_NONE;
}

static PyObject *notices(PyObject *Py_UNUSED(module), PyObject *capsule) {
    const Handle *handle = PyCapsule_GetPointer(capsule, HANDLE);
    PyObject *list = handle ? PyList_New(0) : NULL;
    for (size_t i = 0; list && i < handle->call.notice_count; i++) {
        const Notice *notice = &handle->call.notices[i];
        append(&list, Py_BuildValue("NN", to_text(notice->text), PyBool_FromLong(notice->urgency != NOTICE_PLAIN)));
    }
    return list;
}

static PyMethodDef FUNCTIONS[] = {
    {"new_engine", new_engine, METH_NOARGS, NULL},
    {"begin", begin, METH_VARARGS, NULL},
    {"describe", describe, METH_O, NULL},
    {"allocate", allocate, METH_VARARGS, NULL},
    {"run", run, METH_O, NULL},
    {"progress", progress, METH_O, NULL},
    {"cancel", cancel, METH_O, NULL},
    {"notices", notices, METH_O, NULL},
    {"format_header", format_header, METH_VARARGS, NULL},
    {"format_rows", format_rows, METH_VARARGS, NULL},
    {"format_statistics", format_statistics, METH_VARARGS, NULL},
    {"record_fields", record_fields, METH_NOARGS, NULL},
    {"status_names", status_names, METH_NOARGS, NULL},
    {0},
};

PyMODINIT_FUNC PyInit__core(void) {
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "teq._core", .m_methods = FUNCTIONS};
    if (!set_up_guards()) return PyErr_NoMemory();
    PyObject *module = PyModule_Create(&definition);
    if (module && (PyModule_AddStringConstant(module, "version", teq_version()) ||
                   PyModule_AddStringConstant(module, "build", teq_build()) ||
                   PyModule_AddIntConstant(module, "most_spins", MOST_SPINS)))
        Py_CLEAR(module);
#ifdef Py_GIL_DISABLED
    if (module) PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED);
#endif
    return module;
}
