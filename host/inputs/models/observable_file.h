// A user's own observable: a value for each state.
#pragma once
#include "inputs/models/inputs.h"

typedef struct {
    uint64_t hash;
    Sides sides; // one axis for a list
    double *values;
    char **keys; // NULL, or the state that each value is for
} ObservableFile;

// Free the file in any case.
bool read_observable(ObservableFile *file, Table *table, Failure *failure);
void free_observable(ObservableFile *file);
// Writes a value for each of the named states. `lattice` has a walk's sides, and otherwise no axes.
bool values_for_states(const ObservableFile *file, Naming naming, Sides lattice, double *values, Failure *failure);
