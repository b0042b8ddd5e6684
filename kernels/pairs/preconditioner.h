// The coarse part of z, from the basins and the spins, and the basins' slow modes, which start the CG.
//
// A slower mode in the step, the constant too, would mislead the solve for black states. So each is taken out here
// already, as far as the basins can: along its image, which is its mean on each of them.
#pragma once
#include "coarse/nodes.h"
#include "pairs/magnetisation.h"
#include "pairs/restriction.h"

// Of the two coarse spaces beside the diagonal. Convergence is flat around them.
#define BASIN_WEIGHT_BESIDE_SPINS ((Real)0.4)
#define SPIN_WEIGHT ((Real)0.45)
#define PENALISED_SPIN ((Real)0.1)       // a stiff spin is nearly the constant, and so feels a share of its penalty
#define SHARED_FACTOR_LEVEL ((Real)1e-8) // above this coarse level, one factor in floats serves both sectors

INLINE Real *coarse_mode(const Stage *stage, const Tile *t, int which) {
    return ARRAY(Real, small.coarse_modes) + (ptrdiff_t)which * stage->pattern.nodes;
}

// With no field the nodes cover both halves of the cube, and the sums by spin only one.
INLINE Real halves(const Stage *stage) { return (Real)(1 + stage->space.folded); }

INLINE Real spin_product(const Stage *stage, Tile *t, const Real *amplitude, int row) {
    Real sum = 0;
    if (amplitude)
        EACH_SHARE(spin, stage->space.spins) sum += amplitude[spin] * spin_row(stage, t, row)[spin];
    return halves(stage) * sum;
}

// Makes a coarse function orthogonal to the constant and the found modes, by its values on the nodes. `amplitude`
// is its part on the spins, or NULL.
INLINE void deflate_values(const Stage *stage, Tile *t, Real *value, const Real *amplitude, int sign) {
    const Real *mass = elimination_of(stage, t).mass;
    const Sample *s = t->sample;
    if (sign > 0) {
        Real moment = spin_product(stage, t, amplitude, SPIN_MOMENT);
        EACH_SHARE(i, s->nodes) moment += mass[i] * value[i];
        const Real mean = sum_for_all(t, moment) / (s->total_weight * halves(stage));
        EACH_SHARE(i, s->nodes) value[i] -= mean;
    }
    EACH_FOUND(mode, s) {
        const Real *image = coarse_mode(stage, t, COARSE_MODES + mode);
        Real along = spin_product(stage, t, amplitude, SPIN_ROWS + mode);
        EACH_SHARE(i, s->nodes) along += mass[i] * value[i] * image[i];
        along = sum_for_all(t, along);
        EACH_SHARE(i, s->nodes) value[i] -= along * image[i];
    }
}

// Turns the spins' loads into their amplitudes, and returns this thread's share of load.amplitude.
INLINE Real solve_spins(const Stage *stage, Tile *t, Real *amplitude) {
    const Sample *s = t->sample;
    const bool is_penalised = (s->sign > 0 || sector_has_modes(s)) && IS_LEAN;
    const Real of_penalty = is_penalised ? PENALISED_SPIN * s->pairs.penalty * s->total_weight : 0;
    Real rz = 0;
    EACH_SHARE(spin, stage->space.spins) {
        const Real load = amplitude[spin];
        amplitude[spin] = SPIN_WEIGHT / 2 * load / (spin_row(stage, t, SPIN_FLOW)[spin] + of_penalty);
        rz += load * amplitude[spin];
    }
    return rz;
}

// Returns this thread's share of z.(old r).
INLINE Real publish_spins(const Stage *stage, Tile *t, const Real *amplitude) {
    Real *old_sum = spin_row(stage, t, SPIN_OLD_SUM), old_rz = 0;
    EACH_SHARE(spin, stage->space.spins) {
        old_rz += amplitude[spin] * old_sum[spin];
        old_sum[spin] = get_step_sum(stage, t, SUM_SPINS + spin);
    }
    team_sync(t);
    tabulate_spins(stage, t);
    return old_rz;
}

// The coarse part of z on its way from the residual's sums. A scheme may change the loads, and then the values.
typedef struct {
    Real *load, *value; // by node
    Real *spins;        // their loads and then their amplitudes; NULL where they are not used
    Real weight;        // of the basins
    Real rz;            // this thread's share of r.z, beside what the solve on the nodes has left
} Correction;

INLINE Correction gather_loads(const Stage *stage, Tile *t) {
    const Elimination e = elimination_of(stage, t);
    Real *spins = is_magnetised(stage, t->sample) ? spin_row(stage, t, SPIN_AMPLITUDE) : NULL;
    const Correction c = {e.x, e.work, spins, spins || IS_LEAN ? BASIN_WEIGHT_BESIDE_SPINS : COARSE_WEIGHT, 0};
    EACH_SHARE(i, e.nodes) e.x[i] = load_of_node(stage, t, i);
    if (spins) keep_spin_sums(stage, t, SPIN_AMPLITUDE);
    return c;
}

INLINE void solve_coarse_spaces(const Stage *stage, Tile *t, Correction *c) {
    const Elimination e = elimination_of(stage, t);
    team_sync(t);
    solve_nodes(stage, t, false);
    if (c->spins) c->rz += solve_spins(stage, t, c->spins);
    EACH_SHARE(i, e.nodes) c->value[i] = c->weight * node_value(stage, &e, t->sample->sign, i);
    deflate_values(stage, t, c->value, c->spins, t->sample->sign);
}

// Leaves it in the tables that the next step is made from.
INLINE void publish_correction(const Stage *stage, Tile *t, const Correction *c) {
    Sample *s = t->sample;
    const Real *sum = ARRAY(Real, small.sums);
    Real *old_sum = ARRAY(Real, small.old_sums), residual_sum = 0;
    Real old_rz = c->spins ? publish_spins(stage, t, c->spins) : 0;
    EACH_SHARE(i, s->nodes) {
        ARRAY(Step, small.table)[i] = (Step)c->value[i];
        old_rz += c->value[i] * old_sum[i];
        old_sum[i] = sum[i];
        residual_sum += sum[i];
    }
    const Real rz = sum_for_all(t, c->rz);
    old_rz = sum_for_all(t, old_rz);
    if (!IS_LEAN) residual_sum = sum_for_all(t, residual_sum);
    if (team_rank(t) > 0) return;
    s->coarse_rz = c->weight * s->coarse_rz + rz;
    s->pairs.coarse_old_rz = old_rz;
    if (!IS_LEAN) s->red_black.residual_sum = residual_sum;
}

// For the even sector. At a high barrier, a solve would raise the rounding along the slow odd modes above all else.
INLINE void tie_mirrors(const Stage *stage, Tile *t, bool ties) {
    (void)stage;
    if (IS_LEAN && t->sample->pairs.coarse_level[COARSE_FIRST] > SHARED_FACTOR_LEVEL) return;
    t->sample->ties_mirrors = ties;
    t->sample->stale = true;
}

// Takes x times `unit` as the new coarse mode, deflated and normalised, and loads the next inverse iteration.
// Returns the squared norm that it had.
INLINE Real adopt_coarse_mode(const Stage *stage, Tile *t, const Elimination *e, int which, int sign, Real unit) {
    const int nodes = t->sample->nodes;
    const Real *first = coarse_mode(stage, t, COARSE_FIRST);
    Real *mode = coarse_mode(stage, t, which), overlap = 0, norm = 0;
    EACH_SHARE(i, nodes) mode[i] = unit * node_value(stage, e, sign, i);
    team_sync(t);
    deflate_values(stage, t, mode, NULL, sign);
    if (which == COARSE_SECOND) {
        EACH_SHARE(i, nodes) overlap += e->mass[i] * mode[i] * first[i];
        overlap = sum_for_all(t, overlap);
        EACH_SHARE(i, nodes) mode[i] -= overlap * first[i];
    }
    EACH_SHARE(i, nodes) norm += e->mass[i] * mode[i] * mode[i];
    norm = sum_for_all(t, norm);
    const Real scale = norm > 0 ? 1 / sqrt(norm) : 0;
    EACH_SHARE(i, nodes) {
        mode[i] *= scale;
        e->x[i] = e->mass[i] * mode[i];
    }
    team_sync(t);
    return norm;
}

// By inverse iteration from noise. Where the basins are too few for this mode, it is zero and its level infinite.
INLINE void find_coarse_mode(const Stage *stage, Tile *t, int which, int iterations) {
    Sample *s = t->sample;
    const Elimination e = elimination_of(stage, t);
    const int sign = which == COARSE_EVEN ? 1 : s->sign, found = s->found - s->sector_from;
    const int modes_below = found + (which == COARSE_SECOND);
    Real level = INFINITY;
    if (coarse_levels(stage, s->nodes, sign) > modes_below) {
        EACH_SHARE(block, noise_blocks(&e)) put_noise(&e, block, 2 + which + COARSE_MODES * found);
        team_sync(t);
        adopt_coarse_mode(stage, t, &e, which, sign, 1);
        for (int left = iterations; left > 0; left--) {
            solve_nodes(stage, t, false);
            const Real energy = s->coarse_rz * halves(stage);
            level = 1 / (energy * adopt_coarse_mode(stage, t, &e, which, sign, 1 / energy)); // stays in range
        }
    } else {
        EACH_SHARE(i, s->nodes) coarse_mode(stage, t, which)[i] = 0;
    }
    if (team_rank(t) == 0) s->pairs.coarse_level[which] = level;
    team_sync(t);
}
