// A task: the samples of one problem at one temperature, and the series of rows that they belong to.
#pragma once
#include "session/models.h"

// A series, as part of a problem.
typedef struct {
    Series *series;
    uint64_t offset;    // of its sample 0 among the problem's, modulo 2^64
    const Input *input; // NULL for generated samples
    teq_range layer;    // Each chain of a stack is a problem, and has this one sample of its series. Empty for others
} Member;

// Those samples of its series that the member is to give.
static inline Ranges wanted_of(const Member *m) {
    return m->layer.count ? (Ranges){(teq_range *)&m->layer, 1} : m->series->wanted;
}

// What the library's plan for a task came to, when the session was opened.
typedef struct {
    uint64_t item[TEQ_PLAN_CPU_MILLISECONDS + 1]; // only the bytes, unless it is a dry run
    char *devices;                                // in words
} Forecast;

// One problem at one temperature. Files of one shape share a task, and so a batch.
typedef struct {
    teq_problem *problem;
    Parameters parameters;
    double temperature;
    double lag;  // 0 unless the levels are those of a transition matrix
    Sides sides; // of a sample's array
    // Of a walk among walls, whose problem is a chain and knows no energies.
    double ground_energy, free_energy, mean_energy, heat_capacity;
    Member *members;
    size_t member_count;
    uint64_t in_all_shards; // samples
    bool first_temperature;
    Forecast forecast;
} Task;

#define EACH_MEMBER(m, task) for (const Member *m = (task)->members; m < (task)->members + (task)->member_count; m++)

// The input of a task that has only one, or NULL.
static inline const Input *sole_input(const Task *task) {
    return task->member_count == 1 ? task->members->input : NULL;
}
static inline bool has_walls(const Task *task) { return sole_input(task) && sole_input(task)->has_walls; }

// `index` counts among the problem's samples.
const Member *member_of(const Task *task, uint64_t index);
// As teq_problem_sample.
teq_status copy_sample(teq_solver *solver, const Task *task, uint64_t index, double *array);
uint64_t wanted_samples(const Task *task);
uint64_t missing_of(const Member *member);
uint64_t missing_samples(const Task *task);
