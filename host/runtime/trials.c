// Solves small jobs on a GPU and on the CPU, and compares them.
// Each trial is pinned to one stage, so that no later one can make up for it.
#include "runtime/trials.h"

#include <inttypes.h>
#include <math.h>

#include "models/graph.h"
#include "models/models.h"
#include "models/named.h"
#include "models/observable.h"

#define AGREEMENT 2e-8 // twice the tolerance
#define CURVE_AGREEMENT 1e-6
enum { MOST_SAMPLES = 9 };

typedef teq_status Maker(int size, Problem **, Error *);

static teq_status gaussian_spins(int size, Problem **problem, Error *error) {
    return make_sk(size, TEQ_GAUSSIAN, 0, 0, 1, problem, error);
}

static teq_status spins_in_a_field(int size, Problem **problem, Error *error) {
    return make_sk(size, TEQ_GAUSSIAN, 0, 0.1, 1, problem, error);
}

// Their energies tie.
static teq_status bimodal_spins(int size, Problem **problem, Error *error) {
    return make_sk(size, TEQ_BIMODAL, 0, 0, 1, problem, error);
}

static teq_status tabled_spins(int size, Problem **problem, Error *error) {
    return make_pspin(size, 4, 1, problem, error);
}

static teq_status crowded_spins(int size, Problem **problem, Error *error) {
    const teq_status status = gaussian_spins(size, problem, error);
    if (!status) (*problem)->coarse_room = 2;
    return status;
}

static teq_status random_table(int size, Problem **problem, Error *error) { return make_rem(size, 1, problem, error); }

static teq_status crowded_table(int size, Problem **problem, Error *error) {
    const teq_status status = random_table(size, problem, error);
    if (!status) (*problem)->coarse_room = 8;
    return status;
}

static teq_status walks(int size, Problem **problem, Error *error) {
    return make_walk(2, size, 0.5, TEQ_PERIODIC, 1, problem, error);
}

static teq_status walks_in_layers(int size, Problem **problem, Error *error) {
    return make_walk(3, size, 0.5, TEQ_PERIODIC, 1, problem, error);
}

// A ring with a chord at each state.
enum { RING_STATES = 24, RING_EDGES = 2 * RING_STATES };
static void link_ring(int32_t ends[RING_EDGES][2]) {
    for (int edge = 0; edge < RING_EDGES; edge++) {
        ends[edge][0] = edge / 2;
        ends[edge][1] = (edge / 2 + (edge % 2 ? 5 : 1)) % RING_STATES;
    }
}

// Its conductances go down to e^-depth.
static teq_status chorded_ring(double depth, int room, Problem **problem, Error *error) {
    double log_weight[RING_STATES], log_conductance[RING_EDGES];
    int32_t ends[RING_EDGES][2];
    link_ring(ends);
    for (int x = 0; x < RING_STATES; x++) log_weight[x] = sin(x);
    for (int edge = 0; edge < RING_EDGES; edge++) log_conductance[edge] = -depth * fabs(sin(edge * edge));
    const teq_status status =
        make_network(RING_STATES, log_weight, RING_EDGES, &ends[0][0], log_conductance, problem, error);
    if (!status) (*problem)->coarse_room = room;
    return status;
}

// Its moves are tried at so many different rates.
static teq_status ring_of_moves(int rates, Problem **problem, Error *error) {
    double energies[MOST_SAMPLES * RING_STATES], rate[RING_EDGES];
    int32_t ends[RING_EDGES][2];
    link_ring(ends);
    for (int x = 0; x < MOST_SAMPLES * RING_STATES; x++) energies[x] = sin(x * x);
    for (int edge = 0; edge < RING_EDGES; edge++) rate[edge] = 1 + edge % rates;
    return make_graph(RING_STATES, RING_EDGES, &ends[0][0], rate, MOST_SAMPLES, energies, problem, error);
}

static teq_status shallow_chain(int room, Problem **problem, Error *error) {
    return chorded_ring(2, room, problem, error);
}
static teq_status deep_chain(int room, Problem **problem, Error *error) {
    return chorded_ring(30, room, problem, error);
}

// A quench has the statics and a correlation too.
typedef enum { PLAIN, PASSAGE, ABSORBING, QUENCH, SURVIVAL } Kinetics;

typedef struct {
    const char *name;
    SpaceKind space;
    Maker *make;
    int size, samples;
    StageKind stage_kind;
    int more_levels;
    bool resident, in_miniature, certify, vectors, is_impatient;
    Kinetics kinetics;
} Trial;

static const Trial TRIALS[] = {
    {"small spins", SPACE_CUBE, gaussian_spins, 8, 3, STAGE_LEAN, .resident = true},
    {"spins for several warps", SPACE_CUBE, gaussian_spins, 11, 1, STAGE_LEAN, .resident = true},
    {"spins that fill a block, in runs", SPACE_CUBE, gaussian_spins, 14, 1, STAGE_LEAN, .resident = true},
    {"a small table", SPACE_CUBE, tabled_spins, 7, 1, STAGE_LEAN, .resident = true},
    {"small spins, in doubles", SPACE_CUBE, gaussian_spins, 11, 1, STAGE_RED_BLACK, .resident = true},
    {"a table of energies", SPACE_CUBE, tabled_spins, 7, 1, STAGE_RED_BLACK, .resident = true},
    {"a table with merged basins", SPACE_CUBE, crowded_table, 7, 1, STAGE_RED_BLACK, .resident = false},
    {"a table with many basins", SPACE_CUBE, random_table, 10, 1, STAGE_RED_BLACK, .resident = true},
    {"the same, pass by pass", SPACE_CUBE, random_table, 10, 1, STAGE_RED_BLACK, .resident = false},
    {"spins, pass by pass", SPACE_CUBE, bimodal_spins, 7, 2, STAGE_LEAN, .resident = false},
    {"spins, with stragglers", SPACE_CUBE, gaussian_spins, 6, 4, STAGE_LEAN, .is_impatient = true},
    {"spins in a field, pass by pass", SPACE_CUBE, spins_in_a_field, 10, 1, STAGE_LEAN, .resident = false},
    {"spins, cut up as large ones are", SPACE_CUBE, gaussian_spins, 11, 2, STAGE_LEAN, .in_miniature = true},
    {"the same in doubles", SPACE_CUBE, gaussian_spins, 8, 1, STAGE_RED_BLACK, .in_miniature = true},
    {"a table, cut up as large ones are", SPACE_CUBE, tabled_spins, 11, 1, STAGE_LEAN, .in_miniature = true},
    {"two modes of spins", SPACE_CUBE, gaussian_spins, 11, 1, STAGE_RED_BLACK, .more_levels = 1, .vectors = true},
    {"spins, with room for close levels", SPACE_CUBE, gaussian_spins, 6, 2, STAGE_WIDE, .in_miniature = true},
    {"spins, with merged basins", SPACE_CUBE, crowded_spins, 6, 2, STAGE_LAST, .resident = false},
    {"a proof for spins", SPACE_CUBE, gaussian_spins, 7, 2, STAGE_LEAN, .certify = true},
    {"the same in one block", SPACE_CUBE, gaussian_spins, 7, 2, STAGE_LEAN, .resident = true, .certify = true},
    {"a careful proof for spins", SPACE_CUBE, gaussian_spins, 6, 2, STAGE_NARROW, .certify = true},
    {"small walks", SPACE_LATTICE, walks, 6, MOST_SAMPLES, STAGE_NARROW, .resident = false},
    {"walks, with stragglers", SPACE_LATTICE, walks, 4, 4, STAGE_NARROW, .is_impatient = true},
    {"walks, cut up as large ones are", SPACE_LATTICE, walks, 6, 2, STAGE_WIDE, .in_miniature = true},
    {"a walk with dense fronts", SPACE_LATTICE, walks, 23, 1, STAGE_NARROW, .in_miniature = true},
    {"walks in three dimensions", SPACE_LATTICE, walks_in_layers, 3, 2, STAGE_NARROW, .resident = false},
    {"the same on basins", SPACE_LATTICE, walks_in_layers, 3, 1, STAGE_RAYLEIGH, .resident = false},
    {"a graph", SPACE_GRAPH, ring_of_moves, 3, 2, STAGE_NARROW, .resident = false},
    {"a graph on its basins", SPACE_GRAPH, ring_of_moves, 1, 2, STAGE_RAYLEIGH, .in_miniature = true},
    {"two levels of a graph on its basins", SPACE_GRAPH, ring_of_moves, 3, 1, STAGE_BASINS, .more_levels = 1},
    {"a chain on its basins", SPACE_GRAPH, shallow_chain, 0, 1, STAGE_RAYLEIGH, .resident = false},
    {"many levels of spins", SPACE_CUBE, gaussian_spins, 5, 2, STAGE_SUBSPACE, .more_levels = 2, .in_miniature = true},
    {"many levels of a walk", SPACE_LATTICE, walks, 3, 1, STAGE_SUBSPACE, .more_levels = 2},
    {"many levels of a graph", SPACE_GRAPH, ring_of_moves, 3, 1, STAGE_SUBSPACE, .more_levels = 2},
    {"a chain", SPACE_GRAPH, deep_chain, 0, 1, STAGE_WIDE, .resident = false},
    {"a chain on its hierarchy", SPACE_GRAPH, shallow_chain, 4, 1, STAGE_NARROW, .resident = false},
    {"a proof for a chain on its hierarchy", SPACE_GRAPH, deep_chain, 4, 1, STAGE_NARROW, .certify = true},
    {"a passage of spins", SPACE_CUBE, gaussian_spins, 5, 2, STAGE_NARROW, .in_miniature = true, .kinetics = PASSAGE},
    {"spins that are absorbed", SPACE_CUBE, gaussian_spins, 5, 2, STAGE_NARROW, .kinetics = ABSORBING},
    {"a passage of walks", SPACE_LATTICE, walks, 4, 2, STAGE_NARROW, .kinetics = PASSAGE},
    {"walks that are absorbed", SPACE_LATTICE, walks, 4, 2, STAGE_NARROW, .kinetics = ABSORBING},
    {"a passage on a chain", SPACE_GRAPH, deep_chain, 0, 1, STAGE_NARROW, .kinetics = PASSAGE},
    {"a chain that is absorbed", SPACE_GRAPH, shallow_chain, 4, 1, STAGE_NARROW, .kinetics = ABSORBING},
    {"a quench of spins", SPACE_CUBE, gaussian_spins, 5, 2, STAGE_NARROW, .in_miniature = true, .kinetics = QUENCH},
    {"the survival of spins", SPACE_CUBE, gaussian_spins, 5, 1, STAGE_NARROW, .kinetics = SURVIVAL},
    {"a quench of walks", SPACE_LATTICE, walks, 4, 2, STAGE_NARROW, .kinetics = QUENCH},
    {"the survival of a walk", SPACE_LATTICE, walks, 4, 1, STAGE_NARROW, .kinetics = SURVIVAL},
    {"a quench of a chain", SPACE_GRAPH, shallow_chain, 0, 1, STAGE_NARROW, .kinetics = QUENCH},
};
enum { TRIAL_COUNT = sizeof TRIALS / sizeof *TRIALS };

_Static_assert(TRIAL_COUNT <= 8 * sizeof(Trials), "each trial has a bit");

typedef struct {
    bool proofs, kinetics, many_levels;
} Extras;

static Trials trials_of(SpaceKind space, Extras with) {
    Trials trials = 0;
    for (const Trial *t = TRIALS; t < TRIALS + TRIAL_COUNT; t++)
        if (t->space == space && (with.proofs || !t->certify) && (with.kinetics || !t->kinetics) &&
            (with.many_levels || t->stage_kind != STAGE_SUBSPACE))
            trials |= (Trials)1 << (t - TRIALS);
    return trials;
}

Trials trials_for(const Problem *problem, const Settings *settings) {
    return trials_of(problem->space.kind,
                     (Extras){settings->certify, problem->named.count > 0 || has_other_questions(problem, settings),
                              needs_ladder(problem, settings, LADDER_MANY_LEVELS)});
}

Trials all_trials(bool with_chains) {
    const Extras all = {true, true, true};
    return trials_of(SPACE_CUBE, all) | trials_of(SPACE_LATTICE, all) | (with_chains ? trials_of(SPACE_GRAPH, all) : 0);
}

// A sample's result, its last level, and its curve at one time.
typedef struct {
    teq_result result;
    double last_level, at_time;
} Finding;

typedef struct {
    const Settings *settings;
    Finding sample[MOST_SAMPLES];
} Findings;

static int keep_results(void *user, const teq_batch *batch) {
    Findings *findings = user;
    const Settings *settings = findings->settings;
    const size_t values = row_values(settings);
    for (size_t i = 0; i < batch->count; i++) {
        const double *row = batch->levels + i * values;
        findings->sample[batch->results[i].sample] =
            (Finding){batch->results[i], row[settings->levels - 1], settings->time_count ? row[values - 1] : NAN};
    }
    return 0;
}

// What the CPU has not found was not asked for.
static teq_status compare_sample(const Trial *trial, const Finding *gpu, const Finding *cpu, Error *error) {
    const teq_result *got = &gpu->result, *wanted = &cpu->result;
    const struct {
        const char *name;
        double of_gpu, of_cpu, agreement;
    } values[] = {{"E1", got->e1, wanted->e1, AGREEMENT},
                  {"the last level", gpu->last_level, cpu->last_level, AGREEMENT},
                  {"mfpt", got->mfpt, wanted->mfpt, AGREEMENT},
                  {"flux", got->flux, wanted->flux, AGREEMENT},
                  {"minima", (double)got->minima, (double)wanted->minima, 0},
                  {"heat_capacity", got->heat_capacity, wanted->heat_capacity, AGREEMENT},
                  {"q2", got->q2, wanted->q2, AGREEMENT},
                  {"tau_int", got->tau_int, wanted->tau_int, AGREEMENT},
                  {"a curve", gpu->at_time, cpu->at_time, CURVE_AGREEMENT}};
    for (size_t k = 0; k < sizeof values / sizeof *values; k++) {
        const double of_gpu = values[k].of_gpu, of_cpu = values[k].of_cpu;
        const bool agrees = (k > 0 && isnan(of_cpu)) || fabs(of_gpu - of_cpu) <= values[k].agreement * fabs(of_cpu);
        if (got->flag != TEQ_FLAG_OK || !agrees)
            return fail(error, TEQ_DEVICE, "%s: the GPU gave %s = %.12g (%s), and the CPU %.12g", trial->name,
                        values[k].name, of_gpu, verdict_name((Verdict)got->flag), of_cpu);
    }
    return TEQ_OK;
}

static teq_status pose_kinetics(Problem *problem, Kinetics kinetics, Error *error) {
    const StateSet start = {(const uint64_t[]){0, 5}, 2}, target = {(const uint64_t[]){3, 10, 14}, 3};
    if (kinetics == PLAIN) return TEQ_OK;
    if (kinetics == PASSAGE) return name_passage(problem, start, target, error);
    const teq_status status = kinetics == QUENCH ? set_observable(problem, (Observable){.kind = OBSERVE_ENERGY}, error)
                                                 : name_absorbing(problem, target, error);
    return status || kinetics == ABSORBING ? status : name_start(problem, start, error);
}

static teq_status make_trial(const Trial *trial, Problem **problem, Error *error) {
    teq_status status = trial->make(trial->size, problem, error);
    if (status) return status;
    status = pose_kinetics(*problem, trial->kinetics, error);
    if (status) free_problem(*problem);
    return status;
}

static teq_status run_trial(Engine *engine, const Devices *gpu, const Trial *trial, Error *error) {
    teq_problem problem = {0};
    teq_status status = make_trial(trial, &problem.definition, error);
    if (status) return status;
    Settings settings = default_settings();
    Findings got = {.settings = &settings}, wanted = got;
    Request request = {&problem, &(teq_range){0, (uint64_t)trial->samples, 1}, 1, .sink = keep_results,
                       .sink_user = &wanted};
    settings.temperature = 0.5;
    settings.properties = true;
    settings.statics = trial->kinetics == QUENCH;
    settings.times = &(const double){0.25};
    settings.time_count = trial->kinetics >= QUENCH;
    settings.levels = 1 + trial->more_levels;
    const Devices cpu = without_gpus(gpu);
    Engine reference = {0};
    status = engine_run(&reference, &LADDER_METHOD, &request, &settings, &cpu, error);
    engine_close(&reference);

    settings.skipped_stages = ~(1U << trial->stage_kind);
    settings.never_resident = !trial->resident;
    settings.in_miniature = trial->in_miniature;
    settings.takes_basins = trial->stage_kind == STAGE_RAYLEIGH || trial->stage_kind == STAGE_BASINS;
    settings.is_impatient = trial->is_impatient;
    settings.certify = trial->certify;
    settings.vectors = trial->vectors;
    request.sink_user = &got;
    if (!status) status = engine_run(engine, &LADDER_METHOD, &request, &settings, gpu, error);
    release_problem(&problem);
    for (int i = 0; !status && i < trial->samples; i++)
        status = compare_sample(trial, &got.sample[i], &wanted.sample[i], error);
    return status;
}

teq_status run_trials(Engine *engine, const Devices *gpu, Trials trials, Error *error) {
    teq_status status = TEQ_OK;
    for (int i = 0; !status && i < TRIAL_COUNT; i++)
        if (trials >> i & 1) status = run_trial(engine, gpu, &TRIALS[i], error);
    return status;
}
