// Poses the network as a chain, and takes its mode.
#include "estimate/fit.h"

#include <math.h>
#include <string.h>

#include "models/models.h"

#define CLOSE_LEVELS 0.01 // a level at this relative distance hides that much of the error from the solver
#define TOP_ENTRIES 0.5   // for each edge. A few iterations on a hierarchy take less than an elimination would
#define OLD_STEEPNESS                                                                                                  \
    0.3 // the share that is kept, so that a mode that was the lowest a while ago still gets trajectories
enum { BYTES_A_NODE = 400, BYTES_AN_EDGE = 150 }; // that the solver takes

static bool unfold(Fitter *fitter, const Core *core, const TransitionCounts *counts) {
    const size_t nodes = core->f.count, edges = core->images * counts->edges.count;
    if (!RESIZE(core->effort, fitter->log_weights, nodes) || !RESIZE(core->effort, fitter->log_conductances, edges) ||
        !RESIZE(core->effort, fitter->ends, 2 * edges))
        return false;
    for (int node = 0; node < (int)nodes; node++)
        fitter->log_weights.at[node] = log(counts->weights.at[place_of_node(core, node)]);
    size_t k = 0;
    EACH_IN(CoreEdge, edge, counts->edges) {
        if (!(edge->conductance > 0)) continue; // the shares of a trajectory that was split very often may underflow
        const double log_conductance = log(edge->conductance);
        for (int image = 0; image < core->images; image++, k++) {
            fitter->ends.at[2 * k] = edge->from ^ image;
            fitter->ends.at[2 * k + 1] = edge->to ^ image;
            fitter->log_conductances.at[k] = log_conductance;
        }
    }
    fitter->log_conductances.count = k;
    return can_borrow(core->effort, BYTES_A_NODE * nodes + BYTES_AN_EDGE * edges);
}

static int take_mode(void *user, const teq_batch *batch) {
    Core *core = user;
    if (batch->count == 0) return 0;
    if (batch->results->flag != TEQ_FLAG_OK) return halt_with_flag(core->effort, (teq_flag)batch->results->flag);
    core->level = batch->results->e1;
    memcpy(core->f.at, batch->vectors + core->f.count, core->f.count * sizeof *core->f.at);
    return 0;
}

static int is_stopped(void *effort, const teq_progress *progress) {
    (void)progress;
    return is_cancelled(effort);
}

static bool solve_network(Fitter *fitter, Core *core, double error) {
    Effort *effort = core->effort;
    Error failure;
    teq_problem chain = {0};
    const int64_t edges = (int64_t)fitter->log_conductances.count;
    teq_status status = make_network((int32_t)core->f.count, fitter->log_weights.at, edges, fitter->ends.at,
                                     fitter->log_conductances.at, &chain.definition, &failure);
    Settings settings = default_settings();
    settings.tolerance = CLOSE_LEVELS * error;
    settings.vectors = settings.is_rough = true;
    if (!status) chain.definition->coarse_room = (int)(TOP_ENTRIES * (double)edges) + 1;
    const Request request = {&chain, &(teq_range){0, 1, 1}, 1, take_mode, core, is_stopped, effort, NULL};
    if (!status)
        status = engine_run(&fitter->engine, &LADDER_METHOD, &request, &settings, &(Devices){fitter->isa, .threads = 1},
                            &failure);
    release_problem(&chain);
    if (status == TEQ_NO_MEMORY) return halt_with_flag(effort, TEQ_FLAG_MEMORY);
    return status ? halt_job(effort, status, failure.text) : effort->flag == TEQ_FLAG_OK;
}

static void normalise(Core *core, const TransitionCounts *counts) {
    double norm = 0;
    for (int node = 0; node < (int)core->f.count; node++)
        norm += counts->weights.at[place_of_node(core, node)] * core->f.at[node] * core->f.at[node];
    EACH_IN(double, f, core->f) *f /= sqrt(norm);
}

static bool find_steepnesses(Fitter *fitter, Core *core, const TransitionCounts *counts) {
    if (!RESIZE(core->effort, fitter->flows, core->states.count)) return false;
    EACH_IN(double, flow, fitter->flows) *flow = 0;
    EACH_IN(CoreState, s, core->states) s->dissipation = 0;
    EACH_IN(CoreEdge, edge, counts->edges) {
        const double dissipation = edge->conductance * squared_drop(core, edge->from, edge->to) / core->level;
        for (int end = 0; end < 2; end++) {
            const int place = place_of_node(core, end ? edge->to : edge->from);
            fitter->flows.at[place] += edge->conductance;
            core->states.at[place].dissipation += dissipation;
        }
    }
    const double *flow = fitter->flows.at;
    EACH_IN(CoreState, s, core->states)
        s->steepness = OLD_STEEPNESS * s->steepness + (1 - OLD_STEEPNESS) * (s->dissipation / *flow++);
    return true;
}

bool fit_mode(Fitter *fitter, Core *core, TransitionCounts *counts, double error) {
    if (!may_go_on(core->effort) || !find_network(counts, core) || !unfold(fitter, core, counts) ||
        !solve_network(fitter, core, error))
        return false;
    core->effort->fits++;
    normalise(core, counts);
    return find_steepnesses(fitter, core, counts);
}
