// Solves small jobs on a GPU and on the CPU, and compares them.
// Each trial is pinned to one stage, so that no later one can make up for it.
#include "runtime/trials.h"

#include <inttypes.h>
#include <math.h>

#include "models/models.h"
#include "models/named.h"

#define AGREEMENT 2e-8 // twice the tolerance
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

// A ring with a chord at each state, whose conductances go down to e^-depth.
static teq_status chorded_ring(double depth, int room, Problem **problem, Error *error) {
    enum { STATES = 24, EDGES = 2 * STATES };
    double log_weight[STATES], log_conductance[EDGES];
    int32_t ends[EDGES][2];
    for (int x = 0; x < STATES; x++) log_weight[x] = sin(x);
    for (int edge = 0; edge < EDGES; edge++) {
        ends[edge][0] = edge / 2;
        ends[edge][1] = (edge / 2 + (edge % 2 ? 5 : 1)) % STATES;
        log_conductance[edge] = -depth * fabs(sin(edge * edge));
    }
    const teq_status status = make_network(STATES, log_weight, EDGES, &ends[0][0], log_conductance, problem, error);
    if (!status) (*problem)->coarse_room = room;
    return status;
}

static teq_status shallow_chain(int room, Problem **problem, Error *error) {
    return chorded_ring(2, room, problem, error);
}
static teq_status deep_chain(int room, Problem **problem, Error *error) {
    return chorded_ring(30, room, problem, error);
}

typedef enum { PLAIN, PASSAGE, ABSORBING } Kinetics;

typedef struct {
    const char *name;
    SpaceKind space;
    Maker *make;
    int size, samples;
    StageKind stage_kind;
    bool resident, in_miniature, certify, two_modes, is_impatient;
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
    {"two modes of spins", SPACE_CUBE, gaussian_spins, 11, 1, STAGE_RED_BLACK, .two_modes = true},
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
    {"the same on blocks", SPACE_LATTICE, walks_in_layers, 3, 1, STAGE_BLOCKS, .resident = false},
    {"a chain", SPACE_GRAPH, deep_chain, 0, 1, STAGE_WIDE, .resident = false},
    {"a chain on its hierarchy", SPACE_GRAPH, shallow_chain, 4, 1, STAGE_NARROW, .resident = false},
    {"a proof for a chain on its hierarchy", SPACE_GRAPH, deep_chain, 4, 1, STAGE_NARROW, .certify = true},
    {"a passage of spins", SPACE_CUBE, gaussian_spins, 5, 2, STAGE_NARROW, .in_miniature = true, .kinetics = PASSAGE},
    {"spins that are absorbed", SPACE_CUBE, gaussian_spins, 5, 2, STAGE_NARROW, .kinetics = ABSORBING},
    {"a passage of walks", SPACE_LATTICE, walks, 4, 2, STAGE_NARROW, .kinetics = PASSAGE},
    {"walks that are absorbed", SPACE_LATTICE, walks, 4, 2, STAGE_NARROW, .kinetics = ABSORBING},
    {"a passage on a chain", SPACE_GRAPH, deep_chain, 0, 1, STAGE_NARROW, .kinetics = PASSAGE},
    {"a chain that is absorbed", SPACE_GRAPH, shallow_chain, 4, 1, STAGE_NARROW, .kinetics = ABSORBING},
};
enum { TRIAL_COUNT = sizeof TRIALS / sizeof *TRIALS };

static Trials trials_of(SpaceKind space, bool with_proofs, bool with_kinetics) {
    Trials trials = 0;
    for (int i = 0; i < TRIAL_COUNT; i++)
        if (TRIALS[i].space == space && (with_proofs || !TRIALS[i].certify) && (with_kinetics || !TRIALS[i].kinetics))
            trials |= (Trials)1 << i;
    return trials;
}

Trials trials_for(const Problem *problem, const Settings *settings) {
    return trials_of(problem->space.kind, settings->certify, problem->named.count > 0);
}

Trials all_trials(bool with_chains) {
    return trials_of(SPACE_CUBE, true, true) | trials_of(SPACE_LATTICE, true, true) |
           (with_chains ? trials_of(SPACE_GRAPH, true, true) : 0);
}

static int keep_results(void *results, const teq_batch *batch) {
    for (size_t i = 0; i < batch->count; i++) ((teq_result *)results)[batch->results[i].sample] = batch->results[i];
    return 0;
}

static teq_status compare(const Trial *trial, const teq_result *got, const teq_result *wanted, Error *error) {
    static const char *const names[] = {"E1", "mfpt", "flux"};
    for (int i = 0; i < trial->samples; i++) {
        const double of_gpu[] = {got[i].e1, got[i].mfpt, got[i].flux};
        const double of_cpu[] = {wanted[i].e1, wanted[i].mfpt, wanted[i].flux};
        for (int k = 0; k < (trial->kinetics == PASSAGE ? 3 : 1); k++)
            if (got[i].flag != TEQ_FLAG_OK || !(fabs(of_gpu[k] / of_cpu[k] - 1) < AGREEMENT))
                return fail(error, TEQ_DEVICE, "%s: the GPU gave %s = %.12g (%s), and the CPU %.12g", trial->name,
                            names[k], of_gpu[k], verdict_name((Verdict)got[i].flag), of_cpu[k]);
        if (got[i].minima != wanted[i].minima)
            return fail(error, TEQ_DEVICE, "%s: the GPU counted %" PRId64 " minima, and the CPU %" PRId64, trial->name,
                        got[i].minima, wanted[i].minima);
    }
    return TEQ_OK;
}

static teq_status make_trial(const Trial *trial, Problem **problem, Error *error) {
    const StateSet start = {(const uint64_t[]){0, 5}, 2}, target = {(const uint64_t[]){3, 10, 14}, 3};
    teq_status status = trial->make(trial->size, problem, error);
    if (status || trial->kinetics == PLAIN) return status;
    status = trial->kinetics == PASSAGE ? name_passage(*problem, start, target, error)
                                        : name_absorbing(*problem, target, error);
    if (status) free_problem(*problem);
    return status;
}

static teq_status run_trial(Engine *engine, const Devices *gpu, const Trial *trial, Error *error) {
    teq_problem problem = {0};
    teq_status status = make_trial(trial, &problem.definition, error);
    if (status) return status;
    teq_result got[MOST_SAMPLES] = {0}, wanted[MOST_SAMPLES] = {0};
    Request request = {&problem, &(teq_range){0, (uint64_t)trial->samples, 1}, 1, .sink = keep_results,
                       .sink_user = wanted};
    Settings settings = default_settings();
    settings.temperature = 0.5;
    settings.properties = true;
    settings.levels = 1 + trial->two_modes;
    const Devices cpu = without_gpus(gpu);
    Engine reference = {0};
    status = engine_run(&reference, &LADDER_METHOD, &request, &settings, &cpu, error);
    engine_close(&reference);

    settings.skipped_stages = ~(1U << trial->stage_kind);
    settings.never_resident = !trial->resident;
    settings.in_miniature = trial->in_miniature;
    settings.takes_blocks = trial->stage_kind == STAGE_BLOCKS;
    settings.is_impatient = trial->is_impatient;
    settings.certify = trial->certify;
    settings.vectors = trial->two_modes;
    request.sink_user = got;
    if (!status) status = engine_run(engine, &LADDER_METHOD, &request, &settings, gpu, error);
    release_problem(&problem);
    return status ? status : compare(trial, got, wanted, error);
}

teq_status run_trials(Engine *engine, const Devices *gpu, Trials trials, Error *error) {
    teq_status status = TEQ_OK;
    for (int i = 0; !status && i < TRIAL_COUNT; i++)
        if (trials >> i & 1) status = run_trial(engine, gpu, &TRIALS[i], error);
    return status;
}
