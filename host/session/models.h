// What the command knows of each model.
#pragma once
#include "inputs/models/moves.h"
#include "session/given_options.h"

// One value from each of the lists that define an ensemble of generated samples.
typedef struct {
    size_t size; // its place in the list
    double mean, field, hurst;
} Parameters;

// The arrays of one file, or of several that have one shape.
typedef struct {
    const Input *first;
    const Moves *moves; // if they are a graph's energies
    size_t count;
    const double *arrays;
} Stack;

typedef struct {
    const char *usage, *purpose, *examples;
} Help;

typedef struct {
    Help help;
    double temperature; // unless one is given; 0 if there is no default
    bool has_spins, has_own_rates, can_be_estimated;
    bool (*check)(const Options *, Failure *); // may be NULL

    // If it draws its samples.
    const char *needs; // its sizes, as a message asks for them
    teq_status (*generate)(teq_solver *, const Options *, const Parameters *, teq_problem **, Sides *);
    void (*name_ensemble)(Text *disorder, const Options *, const Parameters *);

    // If it reads them.
    Purpose purpose;
    Reader *read;
    teq_status (*stack)(teq_solver *, const Stack *, teq_problem **);
    bool tells_ground_energy; // by which the user can check the file's sign

    const char *matrix_note; // for the top of an exported matrix
} ModelCommand;

extern const ModelCommand MODEL_TABLE[MODELS];

// The command must be a model.
static inline const ModelCommand *model_of(const Options *o) { return &MODEL_TABLE[o->command]; }
static inline bool is_generated(const Options *o) { return model_of(o)->generate && !o->input.potential; }
