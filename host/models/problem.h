// What a model hands to the solver: a space of states, and a way to fill in each sample.
#pragma once
#include "base/field.h"
#include "base/stage.h"
#include "models/error.h"
#include "sparse/flow_factor.h"

typedef struct Problem Problem;

// The edges of a chain, which have conductances; or those of a graph, whose samples are energies. The fastest link has
// the rate or the attempt rate 1, in units of e^log_unit.
typedef struct {
    int64_t edges;
    int *ends;
    double *conductance;
    double *attempt; // of a graph, unless all are alike
    double span, log_unit;
    double log_weight_unit; // the conductances go with weights in units of its exponential
    double uncertainty;     // of its levels, relative, from the rounding of its rates
    teq_imbalance imbalance;
    bool has_loose_parts; // which only absorbing states join, so that their weights cannot be compared
} Network;

// A chain as it stands, on the edges of its Network. See driven.h.
typedef struct {
    Flow *rate;         // of each edge, both ways, in units of the fastest
    int *node_of_state; // the order of its elimination
    Fill fill;
} DrivenChain;

// Absorbing states may have a start too. A quench has only a start, which is uniform if it is empty.
typedef enum { NAMES_NOTHING, NAMES_PASSAGE, NAMES_ABSORBING, NAMES_QUENCH } NamedRole;

// The caller's states, in the order of Pins and as teq.h numbers them.
typedef struct {
    uint64_t *state;
    int count, targets;
    NamedRole role;
} Named;

// Writes a sample's input, using `workspace_size` more, aligned for SIMD. Called from several threads at once.
typedef void Filler(const Problem *, uint64_t sample, double *input, double *workspace);

struct Problem {
    Space space; // its shape alone: a stage adds the rule and the fold, and a back end its structure
    Energy energy;
    uint64_t states, samples; // `samples` is 0 if there is no end to them
    Network network;          // a chain's rates are its own, whatever the rule and the temperature
    DrivenChain driven;
    Named named;
    Observable observable; // whose values it owns

    // Whether U(-s) = U(s) for this input, so that half of the states serve. It is asked only where samples differ.
    bool (*folds)(const Problem *, const double *input);
    bool some_folded, some_unfolded;

    Filler *fill;
    size_t workspace_size;
    Drawing drawing;        // by which a GPU makes the input for itself
    Filler *fill_couplings; // in the place of `fill`, where that takes any
    const Field *field;     // of random potentials
    void *model;
    void (*free_model)(void *);

    int coarse_room; // unless it is 0: the nodes of spins, or the entries of the top of a hierarchy that a chain must
                     // take
};

static inline bool has_own_rates(const Problem *problem) { return problem->network.conductance != NULL; }
static inline bool is_driven(const Problem *problem) { return problem->driven.rate != NULL; }
static inline bool has_passage(const Problem *problem) { return problem->named.role == NAMES_PASSAGE; }
static inline bool absorbs(const Problem *problem) { return problem->named.role == NAMES_ABSORBING; }
static inline bool has_quench(const Problem *problem) { return problem->named.role == NAMES_QUENCH; }
static inline bool has_survival(const Problem *problem) {
    return absorbs(problem) && problem->named.count > problem->named.targets;
}
static inline bool has_mean_time(const Problem *problem) { return has_passage(problem) || has_survival(problem); }
static inline bool is_observed(const Problem *problem) { return problem->observable.kind != OBSERVE_NOTHING; }
static inline Energy table_of_energies(size_t states) { return (Energy){.kind = ENERGY_TABLE, .input_size = states}; }

// With no model yet, and no way to fill in a sample. NULL if out of memory.
Problem *bare_problem(Space space, Energy energy);
// A problem whose samples are copies of `count` arrays, which the caller fills in at problem->model.
Problem *stored_problem(Space space, Energy energy, size_t count);
// One with no end to its samples. `fill` finds a copy of the ensemble at problem->model. NULL if out of memory.
Problem *drawn_problem(Space space, Energy energy, Filler *fill, const void *ensemble, size_t ensemble_bytes);
// For one whose samples all fold, or none.
static inline void set_folding(Problem *problem, bool folds) {
    problem->some_folded = folds;
    problem->some_unfolded = !folds;
}
void free_problem(Problem *problem);
// NULL if out of memory.
double *new_workspace(const Problem *problem);
teq_status check_boundary(teq_boundary boundary, Error *error);
// Of `count` samples that a caller has given.
teq_status check_energies(const double *energies, size_t count, size_t states, Error *error);
