// One call from Python: a session whose rows go into arrays. It knows nothing of the interpreter.
#pragma once
#include <pthread.h>
#include <stdatomic.h>

#include "session/command_line.h"
#include "session/execution.h"

// A row, as NumPy reads it. Its levels follow it, and then its curve.
typedef struct {
    teq_result result;
    uint64_t series; // counted over the members of all tasks
    double levels[];
} Record;

static inline size_t record_bytes(const Columns *columns) { return sizeof(Record) + columns->values * sizeof(double); }

// Where the rows go, in the command's order.
typedef struct {
    char *records;
    char *is_finished; // zeros at first
    double *vectors;   // NULL, or each row's in turn, followed by any committor
    double *matrices;  // NULL, or each row's sample in turn
} Destination;

typedef struct {
    Urgency urgency;
    char *text;
} Notice;

typedef struct {
    Options options;
    Session session;
    Destination destination;

    pthread_mutex_t lock; // for these
    Notice *notices;
    size_t notice_count;
    bool has_lost_notice; // for want of memory
    teq_progress state;

    _Atomic uint64_t done, flagged;
    atomic_bool is_cancelled;
    bool (*is_interrupted)(void *); // asked now and then, on the thread that called run_call
    void *interrupt_user;
    pthread_t caller;
    double started;
    teq_status status;
} PythonCall;

// Reads the inputs and plans, for the command line in `words`, which must outlive the call. The caller has put the
// solver and the contents in a call that is otherwise zeros. PythonCall close_call in any case.
bool open_call(PythonCall *call, int word_count, char **words, bool sets_device);
// How many of each a destination must hold. They are doubles, as they may pass 64 bits.
typedef struct {
    double rows, vector_values, matrix_values;
} Extent;
Extent extent_of(const PythonCall *call);
// TEQ_CANCELLED if it was cancelled or interrupted.
teq_status run_call(PythonCall *call);
void close_call(PythonCall *call);
