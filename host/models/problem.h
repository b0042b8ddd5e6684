// What a model hands to the solver: a space of states, and a way to fill in each sample.
#pragma once
#include "base/batch.h"
#include "teq.h"

typedef struct Structure Structure;

// A reversible chain. Its fastest state is left at rate 1, in units of e^log_unit.
typedef struct {
    int64_t edges;
    int *ends;
    double *conductance;
    double span, log_unit;
} Network;

struct teq_problem {
    SpaceKind space;
    uint64_t states, samples; // `samples` is 0 if there is no end to them
    int spins;
    bool some_folded, some_unfolded;         // samples with no field, and with one
    bool levels_apart, calibrated, plateaus; // as in Energy
    int rows, columns;
    bool periodic;
    Network network;

    // Writes `input_size` values, using `workspace_size` more, aligned for SIMD. Called from several threads at once.
    void (*fill)(const teq_problem *, uint64_t sample, double *input, double *workspace);
    size_t input_size, workspace_size;
    void *model;
    void (*free_model)(void *);

    Structure *structure; // the solver makes it on first use
    void (*free_structure)(Structure *);
};

// A problem whose samples are copies of `count` arrays, which the caller fills in at problem->model.
teq_problem *stored_problem(SpaceKind space, size_t count, size_t input_size);
void free_problem(teq_problem *problem);
// NULL if out of memory.
double *new_workspace(const teq_problem *problem);
// Whether a matrix of couplings has anything on its diagonal.
bool has_field(const double *couplings, int spins);
