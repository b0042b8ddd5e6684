// The values of a command line's options.
#pragma once
#include "inputs/models/inputs.h"
#include "stats/exponents.h"

// A ModelName, or one of these.
typedef int Command;
enum { COMMAND_STATS = MODELS, COMMAND_BENCH, COMMAND_DEVICES, COMMANDS };
enum { MOST_OPTIONS = 96 };

typedef struct {
    double *value;
    size_t count;
} List;

typedef struct {
    uint64_t *value;
    size_t count;
} Counts;

typedef struct {
    List list;
    Text names; // as they were typed, each with a zero after it
} Times;

// Of a lattice of spins.
typedef struct {
    int dimensions, side[4];
} LatticeShape;

// In what follows, a choice is the index of its word, and so the same as an enumerator of teq.h or of the readers.

// What is drawn. Each combination of the lists is solved.
typedef struct {
    List sizes, means, fields, hursts;
    LatticeShape *shapes;        // one for each size
    double spread, rare_decades; // the second is 0 for plain samples
    uint64_t order, dimensions;  // of a p-spin glass, and of a walk
    uint64_t seed;
    int disorder, boundary;
} EnsembleOptions;

// How a user's files are read.
typedef struct {
    const char *label, *minima, *saddles, *array;
    const char *edges; // of a graph
    List lags;
    int energy, kind, from, format, header, decimal;
    bool potential, energies, largest_component, reversible, undirected;
} InputOptions;

typedef struct {
    List sizes; // that are kept
    uint64_t worst;
    double tail[2], bin;
    const char *histogram, *survival;
    int law; // a SizeLaw
    bool csv, pool;
} StatsOptions;

typedef struct {
    List spins, sides;
    double seconds;
    const char *report;
} BenchOptions;

typedef struct {
    Command command; // COMMANDS if none was given
    const char **files;
    size_t file_count;
    EnsembleOptions ensemble;
    InputOptions input;
    StatsOptions stats;
    BenchOptions bench;

    // Which samples are solved.
    Counts samples;
    Ranges picks; // each with a step of 1
    uint64_t first, shard[2];

    // What is found for each.
    List temperatures;
    int rule, method;
    double tolerance;
    uint64_t max_iterations, levels;
    const char *sets[SET_NAMES];
    bool certify, estimate, properties, statics;
    const char *observable, *quench;
    const char *survival_start; // --start, where it goes with --absorbing
    Times times;

    // Where that is kept.
    const char *output, *summary, *vectors, *curves, *export, *checkpoint;
    double checkpoint_seconds;
    bool dry_run, retry;

    // For several commands.
    const char *device;
    uint64_t threads, memory;
    bool json, check, quiet, help, version;

    bool given[MOST_OPTIONS]; // for each row of the table of options
} Options;

// Of each size: the combinations of --mean, --field and --hurst.
static inline size_t count_ensembles(const Options *o) {
    return o->ensemble.means.count * o->ensemble.fields.count * o->ensemble.hursts.count;
}
static inline bool wants_passage(const Options *o) { return o->sets[SET_START] != NULL; }
// There must be one.
static inline uint64_t last_pick(const Options *o) { return last_of(o->picks.range[o->picks.count - 1]); }
