// Finds the energies and positions of the open sites, whose numbers are the chain's labels.
#include "session/walled_walks.h"

#include <math.h>
#include <stdlib.h>

double *observe_walled_walk(const Input *input, uint64_t states, teq_observable observable, int *components) {
    *components = observable == TEQ_POSITION ? input->sides.axes : 1;
    double *values = zeroed((size_t)*components * states, sizeof *values);
    char *label = input->labels.length ? input->labels.text : NULL;
    for (uint64_t state = 0; state < states; state++) {
        uint64_t site = label ? strtoull(label, &label, 10) : state;
        if (observable == TEQ_ENERGY) values[state] = input->matrices[site];
        for (int axis = input->sides.axes - 1; observable == TEQ_POSITION && axis >= 0; axis--) {
            values[axis * states + state] = (double)(site % input->sides.length[axis]);
            site /= input->sides.length[axis];
        }
    }
    return values;
}

void find_walled_statics(Task *task, const Input *input, double temperature) {
    const uint64_t states = teq_problem_states(task->problem);
    double *energy = observe_walled_walk(input, states, TEQ_ENERGY, &(int){0}), total = 0, first = 0, second = 0;
    for (uint64_t state = 0; state < states; state++) {
        const double x = (energy[state] - task->ground_energy) / temperature, weight = exp(-x);
        total += weight;
        first += weight * x;
        second += weight * x * x;
    }
    const double mean = first / total;
    task->free_energy = task->ground_energy - temperature * log(total);
    task->mean_energy = task->ground_energy + temperature * mean;
    task->heat_capacity = second / total - mean * mean;
    free(energy);
}
