// The state of one call of a solving command, from the shell or from Python. It prints nothing.
#pragma once
#include <stdlib.h>

#include "inputs/models/observable_file.h"
#include "inputs/table/typed_table.h"
#include "session/task.h"

typedef struct Session Session;

// Solves ranges of a task's samples as teq_stream does, in this process or in many.
typedef teq_status Executor(Session *, const Task *, const teq_range *, size_t count, teq_sink, void *user);

typedef enum { NOTICE_PLAIN, NOTICE_NOTABLE, NOTICE_WARNING } Urgency;
// Takes a line for the user. It may be called from several threads at once.
typedef void Notifier(void *user, Urgency urgency, const char *text);

// What stands in for a file, where the caller has it in memory: an array's bytes, or a table. Neither for a true file.
typedef struct {
    const char *bytes;
    size_t size;
    TypedTable typed;
    TableLayout layout; // if the caller knows it
} Content;

struct Session {
    // The caller fills these in, and keeps what they point to.
    const Options *options;
    teq_solver *solver;      // after configure_device
    const Content *contents; // NULL, or one for each file, one for the observable and one for a graph's moves
    bool takes_vectors;      // for its sink, even with no folder for them
    bool takes_terms;        // of the curves, likewise
    Notifier *notify;
    void *notice_user;
    // NULL, or runs work and returns false where that would have ended the program for want of memory.
    bool (*guard)(void (*work)(void *), void (*abandon)(void *), void *argument);
    teq_progress_callback on_progress; // for an executor to call now and then, once the job runs
    void *progress_user;

    Columns columns;           // of the rows
    Text time_names;           // of those
    ObservableFile observable; // while the tasks are made
    Moves moves;               // of a graph
    Catalog catalog;
    Task *tasks;
    size_t task_count;
    teq_problem **problems;
    size_t problem_count;
    Input *inputs;
    size_t input_count;
    Executor *execute;
    uint64_t announced; // a hash of the devices, as they were last named
    Failure failure;
};

// Passes the text to the notifier, and frees it.
static inline void tell_user(const Session *s, Urgency urgency, char *text) {
    s->notify(s->notice_user, urgency, text);
    free(text);
}
