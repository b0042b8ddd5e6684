// Counts a task's samples, and finds the series and the array of each.
#include "session/task.h"

#include <string.h>

const Member *member_of(const Task *task, uint64_t index) {
    size_t low = 0;
    for (size_t high = task->member_count; high - low > 1;) {
        const size_t middle = (low + high) / 2;
        if (task->members[middle].offset <= index)
            low = middle;
        else
            high = middle;
    }
    return &task->members[low];
}

teq_status copy_sample(teq_solver *solver, const Task *task, uint64_t index, double *array) {
    if (!has_walls(task)) return teq_problem_sample(solver, task->problem, index, array);
    memcpy(array, task->members->input->matrices, count_entries(task->sides) * sizeof *array);
    return TEQ_OK;
}

uint64_t wanted_samples(const Task *task) {
    uint64_t wanted = 0;
    EACH_MEMBER(m, task) wanted += samples_in(wanted_of(m));
    return wanted;
}

uint64_t missing_of(const Member *m) {
    return m->layer.count ? count_missing(&m->series->done, m->layer) : count_undone(m->series);
}

uint64_t missing_samples(const Task *task) {
    uint64_t missing = 0;
    EACH_MEMBER(m, task) missing += missing_of(m);
    return missing;
}
