// Each trial is pinned to one stage, so that no later one can make up for it.
#include "runtime/trials.h"

#include <math.h>

#include "models/models.h"

#define AGREEMENT 2e-8 // twice the tolerance
enum { MOST_SAMPLES = 9 };

typedef teq_status Maker(int size, teq_problem **, Error *);

static teq_status gaussian_spins(int size, teq_problem **problem, Error *error) {
    return make_sk(size, TEQ_GAUSSIAN, 0, 0, 1, problem, error);
}

// Their energies tie.
static teq_status bimodal_spins(int size, teq_problem **problem, Error *error) {
    return make_sk(size, TEQ_BIMODAL, 0, 0, 1, problem, error);
}

static teq_status tabled_spins(int size, teq_problem **problem, Error *error) {
    return make_pspin(size, 4, 1, problem, error);
}

static teq_status crowded_spins(int size, teq_problem **problem, Error *error) {
    const teq_status status = gaussian_spins(size, problem, error);
    if (!status) (*problem)->coarse_room = 2;
    return status;
}

static teq_status walks(int size, teq_problem **problem, Error *error) {
    return make_walk(2, size, 0.5, TEQ_PERIODIC, 1, problem, error);
}

static teq_status walks_in_layers(int size, teq_problem **problem, Error *error) {
    return make_walk(3, size, 0.5, TEQ_PERIODIC, 1, problem, error);
}

// A ring with a chord at each state, whose conductances go down to e^-depth.
static teq_status chorded_ring(double depth, int room, teq_problem **problem, Error *error) {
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

static teq_status shallow_chain(int room, teq_problem **problem, Error *error) {
    return chorded_ring(2, room, problem, error);
}
static teq_status deep_chain(int room, teq_problem **problem, Error *error) {
    return chorded_ring(30, room, problem, error);
}

typedef struct {
    const char *name;
    SpaceKind space;
    Maker *make;
    int size, samples;
    Rung rung;
    bool resident, in_miniature, certify, two_modes;
} Trial;

static const Trial TRIALS[] = {
    {"small spins", SPACE_CUBE, gaussian_spins, 8, 3, RUNG_FLOATS, .resident = true},
    {"small spins, in doubles", SPACE_CUBE, gaussian_spins, 11, 1, RUNG_DOUBLES, .resident = true},
    {"a table of energies", SPACE_CUBE, tabled_spins, 7, 1, RUNG_DOUBLES, .resident = true},
    {"spins, pass by pass", SPACE_CUBE, bimodal_spins, 7, 2, RUNG_FLOATS, .resident = false},
    {"spins, cut up as large ones are", SPACE_CUBE, gaussian_spins, 11, 2, RUNG_FLOATS, .in_miniature = true},
    {"the same in doubles", SPACE_CUBE, gaussian_spins, 8, 1, RUNG_DOUBLES, .in_miniature = true},
    {"two modes of spins", SPACE_CUBE, gaussian_spins, 11, 1, RUNG_FLOATS, .two_modes = true},
    {"two modes of spins, in doubles", SPACE_CUBE, gaussian_spins, 11, 1, RUNG_DOUBLES, .two_modes = true},
    {"spins, with room for close levels", SPACE_CUBE, gaussian_spins, 6, 2, RUNG_WIDE, .in_miniature = true},
    {"spins, with merged basins", SPACE_CUBE, crowded_spins, 6, 2, RUNG_LAST, .resident = false},
    {"a proof for spins", SPACE_CUBE, gaussian_spins, 7, 2, RUNG_FLOATS, .certify = true},
    {"a careful proof for spins", SPACE_CUBE, gaussian_spins, 6, 2, RUNG_NARROW, .certify = true},
    {"small walks", SPACE_LATTICE, walks, 6, MOST_SAMPLES, RUNG_NARROW, .resident = false},
    {"walks, cut up as large ones are", SPACE_LATTICE, walks, 6, 2, RUNG_WIDE, .in_miniature = true},
    {"walks in three dimensions", SPACE_LATTICE, walks_in_layers, 3, 2, RUNG_NARROW, .resident = false},
    {"a chain", SPACE_GRAPH, deep_chain, 0, 1, RUNG_WIDE, .resident = false},
    {"a chain on its hierarchy", SPACE_GRAPH, shallow_chain, 4, 1, RUNG_NARROW, .resident = false},
    {"a proof for a chain on its hierarchy", SPACE_GRAPH, deep_chain, 4, 1, RUNG_NARROW, .certify = true},
};
enum { TRIAL_COUNT = sizeof TRIALS / sizeof *TRIALS };

static Trials trials_of(SpaceKind space, bool with_proofs) {
    Trials trials = 0;
    for (int i = 0; i < TRIAL_COUNT; i++)
        if (TRIALS[i].space == space && (with_proofs || !TRIALS[i].certify)) trials |= 1U << i;
    return trials;
}

Trials trials_for(const teq_problem *problem, const Settings *settings) {
    return trials_of(problem->space.kind, settings->certify);
}

Trials all_trials(bool with_chains) {
    return trials_of(SPACE_CUBE, true) | trials_of(SPACE_LATTICE, true) |
           (with_chains ? trials_of(SPACE_GRAPH, true) : 0);
}

static int keep_results(void *results, const teq_batch *batch) {
    for (size_t i = 0; i < batch->count; i++) ((teq_result *)results)[batch->results[i].sample] = batch->results[i];
    return 0;
}

static teq_status compare(const Trial *trial, const teq_result *got, const teq_result *wanted, Error *error) {
    for (int i = 0; i < trial->samples; i++)
        if (got[i].flag != TEQ_FLAG_OK || !(fabs(got[i].e1 / wanted[i].e1 - 1) < AGREEMENT))
            return fail(error, TEQ_DEVICE, "%s: the GPU gave E1 = %.12g (%s), and the CPU %.12g", trial->name,
                        got[i].e1, verdict_name((Verdict)got[i].flag), wanted[i].e1);
    return TEQ_OK;
}

static teq_status run_trial(Engine *engine, const Devices *gpu, const Trial *trial, Error *error) {
    teq_problem *problem;
    teq_status status = trial->make(trial->size, &problem, error);
    if (status) return status;
    teq_result got[MOST_SAMPLES] = {0}, wanted[MOST_SAMPLES] = {0};
    Order order = {problem, &(teq_range){0, (uint64_t)trial->samples, 1}, 1, .sink = keep_results, .sink_user = wanted};
    Settings settings = default_settings();
    settings.temperature = 0.5;
    settings.levels = 1 + trial->two_modes;
    const Devices cpu = without_gpus(gpu);
    Engine reference = {0};
    status = engine_run(&reference, &order, &settings, &cpu, error);
    engine_close(&reference);

    settings.skipped_rungs = ~(1U << trial->rung);
    settings.never_resident = !trial->resident;
    settings.in_miniature = trial->in_miniature;
    settings.certify = trial->certify;
    settings.vectors = trial->two_modes;
    order.sink_user = got;
    if (!status) status = engine_run(engine, &order, &settings, gpu, error);
    free_problem(problem);
    return status ? status : compare(trial, got, wanted, error);
}

teq_status run_trials(Engine *engine, const Devices *gpu, Trials trials, Error *error) {
    teq_status status = TEQ_OK;
    for (int i = 0; !status && i < TRIAL_COUNT; i++)
        if (trials >> i & 1) status = run_trial(engine, gpu, &TRIALS[i], error);
    return status;
}
