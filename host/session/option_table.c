// The table of options.
#include "session/option_table.h"

#include <limits.h>
#include <math.h>

enum {
    SK = 1 << MODEL_SK,
    WALK = 1 << MODEL_WALK,
    ISING = 1 << MODEL_ISING,
    CHAIN = 1 << MODEL_CHAIN,
    LATTICE = 1 << MODEL_LATTICE,
    PSPIN = 1 << MODEL_PSPIN,
    REM = 1 << MODEL_REM,
    ENERGIES = 1 << MODEL_ENERGIES,
    STATS = 1 << COMMAND_STATS,
    BENCH = 1 << COMMAND_BENCH,
    DEVICES = 1 << COMMAND_DEVICES,
    SOLVING = (1 << MODELS) - 1,
    SAMPLING = SOLVING & ~CHAIN,
    READING = WALK | ISING | CHAIN | ENERGIES,
    DRAWING = SK | WALK | LATTICE | PSPIN | REM,
    ANY = (2 << COMMANDS) - 1,
};

#define AT(field) offsetof(Options, field)

const char *command_name(Command command) {
    static const char *const others[] = {"stats", "bench", "devices"};
    return command < MODELS ? MODEL_NAMES[command] : others[command - MODELS];
}

// clang-format off
const Option OPTIONS[] = {
    {"-N", NULL, SK, VALUE_SIZES, AT(ensemble.sizes), 2, MOST_SPINS, "SIZES", "numbers of spins: 8, 8,12,16 or 6:20:2"},
    {"-N", NULL, PSPIN | REM, VALUE_SIZES, AT(ensemble.sizes), 2, 32, "SIZES", "numbers of spins: 8, 8,12,16 or 6:20:2"},
    {"-N", NULL, BENCH, VALUE_SIZES, AT(bench.spins), 2, 32, "SIZES", "numbers of spins: 8, 8,12,16 or 6:20:2"},
    {"-p", NULL, PSPIN, VALUE_COUNT, AT(ensemble.order), 1, 32, "P", "spins in each term"},
    {"--shape", NULL, LATTICE, VALUE_SHAPES, AT(ensemble.shapes), 1, MOST_SPINS, "SHAPES", "sides of the lattice: 4x4, or 3x3,3x4,4x4"},
    {"--disorder", NULL, SK | LATTICE, VALUE_WORD, AT(ensemble.disorder), 0, 0, "gaussian|bimodal", "of the couplings [gaussian]"},
    {"--mean", NULL, SK, VALUE_NUMBERS, AT(ensemble.means), -INFINITY, INFINITY, "J0", "the mean coupling is J0/(N-1); or a list [0]"},
    {"--mean", NULL, LATTICE, VALUE_NUMBERS, AT(ensemble.means), -INFINITY, INFINITY, "J0", "of the bonds; or a list [0]"},
    {"--spread", NULL, LATTICE, VALUE_NUMBER, AT(ensemble.spread), -0x1p-1074, INFINITY, "SD", "of the bonds; 0 for none [1]"},
    {"--field", NULL, SK | LATTICE, VALUE_NUMBERS, AT(ensemble.fields), -0x1p-1074, INFINITY, "SD", "of Gaussian random fields; or a list [0]"},
    {"--rare", NULL, SK, VALUE_NUMBER, AT(ensemble.rare_decades), 0, INFINITY, "DECADES", "weighted samples that reach a probability of 10^-DECADES"},
    {"-L", NULL, WALK, VALUE_SIZES, AT(ensemble.sizes), 2, MOST_SITES, "SIZES", "sides of the lattice: 20, 10,20 or 10:80:10"},
    {"-L", NULL, BENCH, VALUE_SIZES, AT(bench.sides), 2, 4096, "SIZES", "sides of the lattice: 20, 10,20 or 10:80:10"},
    {"--dim", NULL, WALK, VALUE_COUNT, AT(ensemble.dimensions), 1, 3, "1|2|3", "dimensions of the lattice [2]"},
    {"--hurst", NULL, WALK, VALUE_NUMBERS, AT(ensemble.hursts), 0, 1, "H", "Hurst exponent of the potential; or a list [0.5]"},
    {"--potential", NULL, WALK, VALUE_NONE, AT(input.potential), 0, 0, "", "the files hold the energies of the sites"},
    {"--boundary", NULL, WALK, VALUE_WORD, AT(ensemble.boundary), 0, 0, "reflecting|periodic", "[as the file says, or reflecting]"},
    {"--boundary", NULL, LATTICE, VALUE_WORD, AT(ensemble.boundary), 0, 0, "open|periodic", "[periodic]"},
    {"--energy", NULL, ISING, VALUE_WORD, AT(input.energy), 1, 0, "minus|plus|qubo|qubo-symmetric", "[by the file's format]"},
    {"--kind", NULL, CHAIN, VALUE_WORD, AT(input.kind), 1, 0, "rates|probabilities|counts", "[from the sums]"},
    {"--lag", NULL, CHAIN, VALUE_LIST, AT(input.lags), 0, 0, "TAU", "time of one step, or one for each file [1]"},
    {"--from", NULL, CHAIN, VALUE_WORD, AT(input.from), 1, 0, "rows|columns", "where moves start [from the names or the sums, or rows]"},
    {"--largest-component", NULL, CHAIN | WALK, VALUE_NONE, AT(input.largest_component), 0, 0, "", "keep the largest connected part"},
    {"--reversible", NULL, CHAIN, VALUE_NONE, AT(input.reversible), 0, 0, "", "solve the likeliest chain with detailed balance"},
    {"--undirected", NULL, CHAIN, VALUE_NONE, AT(input.undirected), 0, 0, "", "each line is a link both ways"},
    {"--minima", NULL, CHAIN, VALUE_TEXT, AT(input.minima), 0, 0, "FILE", "PATHSAMPLE's min.data"},
    {"--saddles", NULL, CHAIN, VALUE_TEXT, AT(input.saddles), 0, 0, "FILE", "PATHSAMPLE's ts.data"},
    {"--format", NULL, READING, VALUE_WORD, AT(input.format), 1, 0, "edges|matrix|points", "for a file with two readings"},
    {"--array", NULL, READING, VALUE_TEXT, AT(input.array), 0, 0, "NAME", "of an .npz [its only matrix]"},
    {"--header", NULL, READING, VALUE_WORD, AT(input.header), 1, 0, "no|yes", "whether a first row of numbers is a header"},
    {"--decimal", NULL, READING, VALUE_WORD, AT(input.decimal), 1, 0, "point|comma", "the decimal mark, where it is in doubt"},
    {"--label", NULL, READING, VALUE_TEXT, AT(input.label), 0, 0, "NAME", "the ensemble that the files belong to [file]"},
    {"-T", "--temperature", SOLVING, VALUE_LIST, AT(temperatures), 0, 0, "LIST", "0.5, 0.2,0.5 or 0.1:0.7:0.1 [sk 0.5, walk 1]"},
    {"--rule", NULL, SAMPLING, VALUE_WORD, AT(rule), 0, 0, "metropolis|glauber|symmetric", "[metropolis]"},
    {"--samples", NULL, SAMPLING, VALUE_COUNTS, AT(samples), 1, 0x1p64, "n", "such as 1e6, or one for each size [1, or a whole stack]"},
    {"--first", NULL, SAMPLING, VALUE_COUNT, AT(first), 0, 0x1p64, "k", "the first sample [0]"},
    {"--pick", NULL, SAMPLING, VALUE_PICKS, AT(picks), 0, 0, "LIST", "only these samples: 3,17,100:120"},
    {"--seed", NULL, DRAWING, VALUE_COUNT, AT(ensemble.seed), 0, 0x1p64, "s", "[1]"},
    {"--tol", NULL, SOLVING, VALUE_NUMBER, AT(tolerance), 0, 1, "ERROR", "relative error of E1, from 1e-12 [1e-8]"},
    {"--max-iter", NULL, SOLVING, VALUE_COUNT, AT(max_iterations), 1, INT_MAX, "n", "iterations for each sample [100000]"},
    {"--method", NULL, SOLVING, VALUE_WORD, AT(method), 0, 0, "auto|paper", "paper: CG with no preconditioner [auto]"},
    {"--levels", NULL, SOLVING, VALUE_COUNT, AT(levels), 1, MOST_ROW_LEVELS, "k", "the k lowest levels above zero [1]"},
    {"--estimate", NULL, SK | ISING | LATTICE, VALUE_NONE, AT(estimate), 0, 0, "", "by sampling, for up to 64 spins; --tol is then [0.05]"},
    {"--certify", NULL, SOLVING, VALUE_NONE, AT(certify), 0, 0, "", "add bounds for E1; ok then means proven"},
    {"--properties", NULL, SOLVING, VALUE_NONE, AT(properties), 0, 0, "", "add the ground energy and the number of local minima"},
    {"--statics", NULL, SAMPLING, VALUE_NONE, AT(statics), 0, 0, "", "add the free energy, mean energy, heat capacity and <q^2>"},
    {"--start", NULL, SOLVING, VALUE_TEXT, AT(sets[SET_START]), 0, 0, "STATES", "add the mean first-passage time and the flux from these"},
    {"--target", NULL, SOLVING, VALUE_TEXT, AT(sets[SET_TARGET]), 0, 0, "STATES", "to these: labels or numbers; for spins, ground or mirror"},
    {"--absorbing", NULL, SOLVING, VALUE_TEXT, AT(sets[SET_ABSORBING]), 0, 0, "STATES", "these absorb, and E1 is the slowest decay of the rest"},
    {"--observable", NULL, SOLVING, VALUE_TEXT, AT(observable), 0, 0, "A", "energy, magnetisation, overlap, spins, position or a file"},
    {"--quench", NULL, SOLVING, VALUE_TEXT, AT(quench), 0, 0, "STATES", "or uniform: the curve is the mean of A after this start"},
    {"--times", NULL, SOLVING, VALUE_TIMES, AT(times), 0, 0, "LIST", "add A's correlation, a quench or the survival at these"},
    {"--curves", NULL, SOLVING, VALUE_TEXT, AT(curves), 0, 0, "DIR", "write each row's curve as a sum of exponentials"},
    {"--vectors", NULL, SOLVING, VALUE_TEXT, AT(vectors), 0, 0, "DIR", "write each row's modes as .npy"},
    {"--export", NULL, SAMPLING, VALUE_TEXT, AT(export), 0, 0, "DIR", "write each sample's couplings or energies"},
    {"-o", "--output", SOLVING, VALUE_TEXT, AT(output), 0, 0, "FILE", "append the rows that FILE lacks [standard output]"},
    {"--retry", NULL, SOLVING, VALUE_NONE, AT(retry), 0, 0, "", "with -o: redo rows that are flagged or miss --tol"},
    {"--summary", NULL, SOLVING, VALUE_TEXT, AT(summary), 0, 0, "FILE", "keep a JSON summary and no rows; resumes too"},
    {"--checkpoint", NULL, SOLVING, VALUE_TEXT, AT(checkpoint), 0, 0, "DIR", "save long samples there, and go on from them"},
    {"--checkpoint-every", NULL, SOLVING, VALUE_NUMBER, AT(checkpoint_seconds), 0, 1e9, "SECONDS", "[so that saving takes 5% of the time at most]"},
    {"--shard", NULL, SOLVING, VALUE_SHARD, AT(shard), 0, 0, "I/N", "part I, from 0, of N"},
    {"--dry-run", NULL, SOLVING, VALUE_NONE, AT(dry_run), 0, 0, "", "print the memory, disk, batches and rough time, and stop"},
    {"--sizes", NULL, STATS, VALUE_SIZES, AT(stats.sizes), 1, 1e9, "SIZES", "use only these"},
    {"--pool", NULL, STATS, VALUE_NONE, AT(stats.pool), 0, 0, "", "take all files with no --label as one ensemble"},
    {"--tail", NULL, STATS, VALUE_INTERVAL, AT(stats.tail), 0, 0, "UMIN:UMAX", "the range of the fit for eta [1:]"},
    {"--bin", NULL, STATS, VALUE_NUMBER, AT(stats.bin), 0, 100, "WIDTH", "of the histogram, and in u of the fit [0.1]"},
    {"--histogram", NULL, STATS, VALUE_TEXT, AT(stats.histogram), 0, 0, "FILE", "write the distributions as CSV"},
    {"--survival", NULL, STATS, VALUE_TEXT, AT(stats.survival), 0, 0, "FILE", "write P(barrier > x) with its error as CSV"},
    {"--seconds", NULL, BENCH, VALUE_NUMBER, AT(bench.seconds), 0, 1e6, "S", "about how long to take on each device [60]"},
    {"--report", NULL, BENCH, VALUE_TEXT, AT(bench.report), 0, 0, "FILE", "also write one page to send to teq's authors"},
    {"--json", NULL, STATS | BENCH, VALUE_NONE, AT(json), 0, 0, "", "print JSON, not a table"},
    {"--csv", NULL, STATS, VALUE_NONE, AT(stats.csv), 0, 0, "", "print CSV, with a row for each group and size"},
    {"--worst", NULL, STATS, VALUE_COUNT, AT(stats.worst), 1, 1e9, "K", "print the K rows of each size with the highest barriers"},
    {"--check", NULL, DEVICES, VALUE_NONE, AT(check), 0, 0, "", "solve known cases on each"},
    {"--device", NULL, SOLVING | BENCH, VALUE_TEXT, AT(device), 0, 0, "auto|cpu|cuda|cuda:0,1", "[auto]"},
    {"--threads", NULL, SOLVING | BENCH, VALUE_COUNT, AT(threads), 1, 4096, "n", "[the cores this process may use]"},
    {"--memory", NULL, SOLVING | BENCH, VALUE_BYTES, AT(memory), 0, 0, "SIZE", "for each device, such as 6G [what is free]"},
    {"-q", "--quiet", ANY, VALUE_NONE, AT(quiet), 0, 0, "", "print only warnings and errors beside the results"},
    {"-h", "--help", ANY, VALUE_NONE, AT(help), 0, 0, "", "print this help"},
    {"--version", NULL, ANY, VALUE_NONE, AT(version), 0, 0, "", "print the version"},
};
// clang-format on

const size_t OPTION_COUNT = sizeof OPTIONS / sizeof *OPTIONS;
_Static_assert(sizeof OPTIONS / sizeof *OPTIONS <= MOST_OPTIONS, "Options.given has room for each");
