// The scalar side of the grounded solve: which states are held, the two scalars of CG, and when to stop.
#pragma once
#include "grounded/vectors.h"

#define RECURRENCE_MARGIN 0.9 // of the goal, so that the fresh residual mostly meets it too
enum { MOST_CHECKS = 4 };     // of the fresh residual; if it fails so often, rounding is the cause
enum { MOST_GROUNDED_STEPS = 2000 };

INLINE Held *held_states(const Stage *stage, const Tile *t) { return ARRAY(Held, grounded.held); }

// The nodes must then be factored again.
INLINE void hold_state(const Stage *stage, Tile *t, uint32_t state) {
    double *inverse = (double *)grounded_vector(stage, t, GROUNDED_INVERSE) + state;
    const Held held = {state, 1 / *inverse};
    held_states(stage, t)[grounded_of(stage, t)->held++] = held;
    *inverse = 0;
    t->sample->shift = 0;
    t->sample->stale = t->sample->holds_states = true;
}

// A held state's node leaks through all the edges of that state.
INLINE void leak_held_states(const Stage *stage, Tile *t) {
    const Elimination e = elimination_of(stage, t);
    for (int i = 0; i < grounded_of(stage, t)->held; i++) {
        const Held held = held_states(stage, t)[i];
        const int node = node_of_state(stage, t, held.state % labelled_states(stage));
        e.leak[node] += (Real)held.diagonal;
        if (stage->space.folded) e.leak[node ^ 1] += (Real)held.diagonal;
    }
}

// The caller sets the pole, the gauge, and the unknown's start.
INLINE void begin_grounded(const Stage *stage, Tile *t, int unknown, int load, double goal, bool pointwise) {
    Grounded *g = grounded_of(stage, t);
    g->unknown = unknown;
    g->load = load;
    g->goal = goal;
    g->pointwise = pointwise;
    g->steps = g->checks = 0;
    t->sample->phase = PHASE_START;
}

INLINE void end_grounded(const Stage *stage, Tile *t, Ending ending) {
    grounded_of(stage, t)->ending = ending;
    t->sample->phase = PHASE_CONCLUDE;
}

// Takes the sums of the last residual, and returns how many times the goal they are.
INLINE double take_fit(const Stage *stage, Tile *t) {
    Grounded *g = grounded_of(stage, t);
    g->misfit = get_sum(stage, t, GROUNDED_MISFIT);
    g->fine_rz = get_sum(stage, t, GROUNDED_FINE_RZ);
    if (!(g->misfit < INFINITY)) return NAN;
    return (g->pointwise ? get_greatest(stage, t, GROUNDED_WORST) : g->misfit) / g->goal;
}

INLINE bool is_spent(const Stage *stage, const Tile *t) {
    return grounded_of(stage, t)->steps >= MOST_GROUNDED_STEPS || t->outcome->iterations >= stage->max_iterations;
}

INLINE void judge_grounded_residual(const Stage *stage, Tile *t) {
    Grounded *g = grounded_of(stage, t);
    const double excess = take_fit(stage, t);
    g->mass = get_sum(stage, t, GROUNDED_MASS);
    g->moment = get_sum(stage, t, GROUNDED_MOMENT);
    g->rz = INFINITY; // so that CG starts afresh
    if (excess <= 1)
        end_grounded(stage, t, ENDED_CONVERGED);
    else if (!(excess > 1 && g->fine_rz > 0) || ++g->checks > MOST_CHECKS || is_spent(stage, t))
        end_grounded(stage, t, ENDED_STALLED);
    else
        t->sample->phase = PHASE_ITERATE;
}

// Leaves the nodes' share of z, kept to the sector.
INLINE void share_node_solution(const Stage *stage, Tile *t) {
    const Elimination e = elimination_of(stage, t);
    EACH_ITEM(node, (Index)e.nodes) e.work[node] = COARSE_WEIGHT * node_value(stage, &e, t->sample->sign, (int)node);
}

INLINE void grounded_beta(const Stage *stage, Tile *t) {
    Grounded *g = grounded_of(stage, t);
    const double rz =
        diagonal_share(stage) * g->fine_rz + (has_nodes(stage) ? COARSE_WEIGHT * t->sample->coarse_rz : 0);
    g->beta = rz / g->rz;
    g->rz = rz;
}

INLINE void grounded_alpha(const Stage *stage, Tile *t) {
    Grounded *g = grounded_of(stage, t);
    const double curvature = get_sum(stage, t, GROUNDED_CURVATURE) + get_sum(stage, t, GROUNDED_UNJOINED_CURVATURE);
    g->alpha = g->rz / curvature;
    g->steps++;
    t->outcome->iterations++;
    if (!(curvature > 0)) end_grounded(stage, t, ENDED_INDEFINITE); // p shows a level below the pole
}

INLINE void judge_grounded_step(const Stage *stage, Tile *t) {
    if (!(take_fit(stage, t) > RECURRENCE_MARGIN) || is_spent(stage, t)) t->sample->phase = PHASE_START;
}
