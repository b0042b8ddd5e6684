// One call of a solving command, from the shell or from Python: what is to be solved. It prints nothing.
#pragma once
#include <stdlib.h>

#include "io/typed_table.h"
#include "session/models.h"

// A series, as part of a problem.
typedef struct {
    Series *series;
    uint64_t offset;    // of its sample 0 among the problem's
    const Input *input; // NULL for generated samples
} Member;

// One problem at one temperature. Files of one shape share a task, and so a batch.
typedef struct {
    teq_problem *problem;
    Parameters parameters;
    double temperature;
    double lag;           // 0 unless the levels are those of a transition matrix
    Sides sides;          // of a sample's array
    double ground_energy; // of a walk among walls, whose problem is a chain and knows no energies
    Member *members;
    size_t member_count;
    bool first_temperature;
} Task;

#define EACH_MEMBER(m, task) for (const Member *m = (task)->members; m < (task)->members + (task)->member_count; m++)

// The input of a task that has only one, or NULL.
static inline const Input *sole_input(const Task *task) {
    return task->member_count == 1 ? task->members->input : NULL;
}
static inline bool has_walls(const Task *task) { return sole_input(task) && sole_input(task)->has_walls; }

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
    const Content *contents; // NULL, or one for each file
    bool takes_vectors;      // for its sink, even with no folder for them
    Notifier *notify;
    void *notice_user;
    // NULL, or runs work and returns false where that would have ended the program for want of memory.
    bool (*guard)(void (*work)(void *), void (*abandon)(void *), void *argument);
    teq_progress_callback on_progress; // for an executor to call now and then, once the job runs
    void *progress_user;

    Columns columns; // of the rows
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

// Reads the files and checks that everything fits. Call close_session in any case.
bool open_session(Session *session);
void close_session(Session *session);
Executor execute_here;

// A solver with the options' device, threads and memory.
bool configure_device(teq_solver *solver, const Options *options, const char *device, Failure *failure);
// The name of those of the last plan or solve, or NULL if it is as when this was last asked.
const char *changed_devices(Session *session);
// Gives notice of that: a notable one where some were left out.
void announce_devices(Session *session);
bool plan_task(Session *session, const Task *task, teq_plan_item item, uint64_t *value);

// Passes the text to the notifier, and frees it.
static inline void tell_user(const Session *s, Urgency urgency, char *text) {
    s->notify(s->notice_user, urgency, text);
    free(text);
}

// tasks.c
bool make_tasks(Session *session);
const Member *member_of(const Task *task, uint64_t index);
// As teq_problem_sample.
teq_status copy_sample(teq_solver *solver, const Task *task, uint64_t index, double *array);
uint64_t wanted_samples(const Task *task);
uint64_t missing_samples(const Task *task);
