// A command line, parsed and checked. The Python package writes its keywords as one.
#pragma once
#include "io/inputs.h"
#include "stats/exponents.h"

// A ModelName, or one of these.
typedef int Command;
enum { COMMAND_STATS = MODELS, COMMAND_BENCH, COMMAND_DEVICES, COMMANDS };
enum { MOST_OPTIONS = 96 };

const char *command_name(Command command);

typedef struct {
    double *value;
    size_t count;
} List;

typedef struct {
    uint64_t *value;
    size_t count;
} Counts;

// Of a lattice of spins.
typedef struct {
    int dimensions, side[4];
} LatticeShape;

// Choices are the index of their word, and the same as the enumerators of teq.h and io/inputs.h.
typedef struct {
    Command command; // COMMANDS if none was given
    const char **files;
    size_t file_count;

    List sizes; // of the model, or those that the statistics keep
    List means, fields, hursts, temperatures, lags;
    LatticeShape *shapes;        // one for each size
    double spread, rare_decades; // the second is 0 for plain samples
    uint64_t order, dimensions;  // of a p-spin glass, and of a walk
    Counts samples;
    Ranges picks; // each with a step of 1
    uint64_t first, seed, shard[2], memory;
    int disorder, boundary, rule, method;
    double tolerance, checkpoint_seconds;
    uint64_t max_iterations, levels, threads;
    const char *device, *output, *summary, *vectors, *export, *label, *minima, *saddles, *array, *checkpoint;
    const char *sets[SET_NAMES];
    int energy, kind, from, format, header, decimal;
    bool potential, largest_component, reversible, undirected, certify, estimate, properties, dry_run, retry, quiet,
        help, version;

    List spins, sides; // of a benchmark
    uint64_t worst;
    double tail[2], bin, seconds;
    const char *histogram, *survival, *report;
    bool json, csv, check, pool;

    bool given[MOST_OPTIONS]; // for each row of the table of options
} Options;

// Call free_options in any case.
bool parse_options(Options *options, int argc, char **argv, Failure *failure);
void free_options(Options *options);
// Of each size: the combinations of --mean, --field and --hurst.
static inline size_t count_ensembles(const Options *o) { return o->means.count * o->fields.count * o->hursts.count; }
static inline bool wants_passage(const Options *o) { return o->sets[SET_START] != NULL; }
// There must be one.
static inline uint64_t last_pick(const Options *o) { return last_of(o->picks.range[o->picks.count - 1]); }
// Refuses the first of these options that was given.
bool none_given(const Options *options, const char *const *names, const char *where, Failure *failure);
#define NONE_GIVEN(where, ...) none_given(o, (const char *const[]){__VA_ARGS__, NULL}, where, failure)
bool was_given(const Options *options, const char *name);
// The word that a choice was given as.
const char *word_of(const Options *options, const char *name);
