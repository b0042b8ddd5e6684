// Users' systems, from tables. Each reader's result is freed by free_input, whether it succeeds or not.
#pragma once
#include "inputs/models/state_sets.h"
#include "inputs/table/links.h"

typedef enum { ENERGY_AUTO, ENERGY_MINUS, ENERGY_PLUS, ENERGY_QUBO, ENERGY_SYMMETRIC_QUBO } EnergyConvention;

typedef struct {
    Hints hints;
    EnergyConvention energy;
    Direction from;
    Choice periodic;
    int dimensions; // of a potential; 0 stands for 2
    bool largest_component, reversible;
    int levels;
    bool wants_only_levels;      // and no vectors
    const char *sets[SET_NAMES]; // as the options give them
    size_t states;               // of a graph, for which energies are read; 0 for spins
} Reading;

// The shape of a sample's array.
typedef struct {
    int axes;
    size_t length[3];
} Sides;

static inline Sides sides_of_matrix(size_t rows, size_t columns) { return (Sides){2, {rows, columns}}; }
size_t count_entries(Sides sides);
bool are_same_sides(Sides some, Sides others);

typedef struct Input Input;
struct Input {
    Text description; // how the file was read
    Remarks remarks;
    Text labels; // of the states or spins, one a line; empty where they go by index
    uint64_t hash;

    // If the file's last digits are rounded.
    double rate_rounding;   // the worst of any rate, relative
    double energy_rounding; // the worst of any state's energy
    double log_rounding;    // of a weight's logarithm, beside its energy

    // Spins, walks and a graph's energies: a stack of arrays, as teq.h takes them.
    size_t stack;
    Sides sides;
    size_t size; // as its rows give it
    double *matrices;
    double *energy_offsets; // what the file's energy has beyond the model's, for each matrix
    bool periodic;          // the boundary of a potential
    bool has_walls;         // sites of infinite energy, so that it is solved as a chain

    // Chains.
    teq_problem *chain;
    bool discrete;  // it holds probabilities, so levels are -ln|lambda| / lag
    double *stays;  // NULL, or the diagonal of those, if a negative eigenvalue could be among the levels
    bool is_driven; // it is out of balance, and so has only its passage
    Input *layers;  // NULL, or one for each chain of a stack
};

// Only a chain needs the solver.
typedef bool Reader(Input *input, Table *table, const Reading *reading, teq_solver *solver, Failure *failure);
Reader read_potential, read_ising, read_energies, read_chain;
bool read_pathsample(Input *input, const Table *minima, const Table *saddles, const Reading *reading,
                     double temperature, teq_solver *solver, Failure *failure);
void free_input(Input *input);
// Adds to the notes how far the file's rounding can move the levels, if that shows in their digits.
void describe_rounding(Input *input, double lowest_temperature);

// The CSR pattern of sorted links. The caller frees both arrays.
void pattern_of(const Links *links, int64_t **row_start, int32_t **column);
// All the table's values, with their rounding.
void take_energies(Input *input, Table *table);
void list_labels(Input *input, const Links *links);
