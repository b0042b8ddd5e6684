// The Ritz scheme's work on whole vectors, in doubles and the same for every model.
// Every state gets the same operations, so that values which are equal stay exactly equal.
#pragma once
#include "base/modes.h"
#include "coarse/pins.h"
#include "spaces/moves.h"

// Partial sums. Those with each found mode of the sector follow.
enum { SUM_MASS, SUM_MOMENT, SUM_DIRICHLET = SUM_MOMENT, SUM_MODES };
enum { SUM_SCALED_RESIDUAL };
enum { SUM_GROUND_STATE };

INLINE bool is_relaxing(const Stage *stage, const Sample *s) {
    return stage->vectors && s->ritz.relaxation.progress == RELAXING;
}

INLINE dvec *iterate(const Stage *stage, const Tile *t) { return mode_vector(stage, t, t->sample->found); }

// 0 is the residual and then the preconditioned residual z, 1 the last step, and the rest Ritz vectors.
INLINE dvec *search_vector(const Stage *stage, const Tile *t, int i) {
    return (dvec *)(ARRAY(char, ritz.search) + i * stage->vector_stride);
}

INLINE dvec *basis_vector(const Stage *stage, const Tile *t, int i) {
    return i ? search_vector(stage, t, i - 1) : iterate(stage, t);
}

// The weight, but safe to divide by on padding.
INLINE dvec divisor_at(const Stage *stage, const Tile *t, Index v) {
    return d_max(weight_at(stage, t, v), d_splat(1e-300));
}

INLINE void put_mode_products(const Stage *stage, Tile *t, const dvec *x, bool weighted) {
    const Sample *s = t->sample;
    for (int mode = s->sector_from; mode < s->found; mode++) {
        const dvec *q = mode_vector(stage, t, mode);
        dvec sum = d_splat(0);
        EACH_ITEM(v, state_vectors(stage)) sum += (weighted ? weight_at(stage, t, v) * q[v] : q[v]) * x[v];
        put_sum(stage, t, SUM_MODES + mode, d_total(sum));
    }
}

INLINE void put_moments(const Stage *stage, Tile *t, const dvec *x, bool with_mass) {
    dvec moment = d_splat(0), mass = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec weighted = weight_at(stage, t, v) * x[v];
        moment += weighted;
        if (with_mass) mass += weighted * x[v];
    }
    double share[] = {d_total(mass), d_total(moment)};
    put_sums(stage, t, SUM_MASS, share, 2); // and SUM_MOMENT
}

// Only the iterate's mass is ever read.
INLINE void find_overlaps(const Stage *stage, Tile *t, int vector) {
    const dvec *x = basis_vector(stage, t, vector);
    vector == VECTOR_F ? put_moments(stage, t, x, true) : put_moments(stage, t, x, false);
    put_mode_products(stage, t, x, true);
}

// overlap[0] is the mean, and overlap[1 + mode] the share of that mode.
INLINE void sum_mode_products(const Stage *stage, Tile *t) {
    const Sample *s = t->sample;
    double *overlap = ARRAY(double, small.overlap);
    for (int mode = s->sector_from; mode < s->found; mode++)
        overlap[1 + mode] = get_sum(stage, t, SUM_MODES + mode) / ARRAY(Mode, small.found)[mode].mass;
}

INLINE void sum_overlaps(const Stage *stage, Tile *t, int vector) {
    Sample *s = t->sample;
    ARRAY(double, small.overlap)[0] = has_constant(stage, s) ? get_sum(stage, t, SUM_MOMENT) / s->total_weight : 0;
    sum_mode_products(stage, t);
    if (vector != VECTOR_F) return;
    const double *overlap = ARRAY(double, small.overlap);
    double removed = s->total_weight * overlap[0] * overlap[0];
    for (int mode = s->sector_from; mode < s->found; mode++)
        removed += ARRAY(Mode, small.found)[mode].mass * overlap[1 + mode] * overlap[1 + mode];
    s->mass = get_sum(stage, t, SUM_MASS);
    s->ritz.collapsed = !(removed < (1 - 1e-6) * s->mass);
}

// sum overlap * mode, over the sector's found modes.
INLINE dvec found_part(const Stage *stage, const Tile *t, Index v) {
    const Sample *s = t->sample;
    dvec sum = d_splat(0);
    for (int mode = s->sector_from; mode < s->found; mode++)
        sum += ARRAY(double, small.overlap)[1 + mode] * mode_vector(stage, t, mode)[v];
    return sum;
}

INLINE void deflate(const Stage *stage, Tile *t, int vector, bool measure) {
    dvec *x = basis_vector(stage, t, vector);
    const double mean = ARRAY(double, small.overlap)[0];
    if (sector_has_modes(t->sample))
        EACH_ITEM(v, state_vectors(stage)) x[v] = x[v] - mean - found_part(stage, t, v);
    else
        EACH_ITEM(v, state_vectors(stage)) x[v] = x[v] - mean;
    if (measure) find_overlaps(stage, t, vector);
}

// Sets f to the solution on the nodes or, for VECTOR_Z, turns r into the preconditioned residual.
INLINE void prolong(const Stage *stage, Tile *t, int vector) {
    dvec *x = basis_vector(stage, t, vector);
    if (stage->preconditioner == PRECONDITION_NONE) {
        const bool relaxing = is_relaxing(stage, t->sample);
        EACH_ITEM(v, state_vectors(stage))
            x[v] = x[v] / (relaxing ? ARRAY(dvec, ritz.diagonal)[v] : divisor_at(stage, t, v));
    } else {
        const Elimination e = elimination_of(stage, t);
        const bool smooth = vector != VECTOR_F && has_basins(stage);
        EACH_ITEM(v, state_vectors(stage)) {
            const dvec coarse = from_nodes(stage, t, &e, v);
            x[v] = smooth ? coarse + x[v] / ARRAY(dvec, ritz.diagonal)[v] : coarse;
        }
    }
    find_overlaps(stage, t, vector);
}

// r = w f / |f|: the load of an inverse iteration.
INLINE void weigh_iterate(const Stage *stage, Tile *t) {
    const dvec *f = iterate(stage, t);
    dvec *r = search_vector(stage, t, 0);
    const double scale = 1 / sqrt(t->sample->mass);
    EACH_ITEM(v, state_vectors(stage)) r[v] = weight_at(stage, t, v) * (f[v] * scale);
}

INLINE void restrict_to_basins(const Stage *stage, Tile *t) { sum_by_node(stage, t, search_vector(stage, t, 0)); }

INLINE void scatter_to_nodes(const Stage *stage, Tile *t) { load_nodes(stage, t, search_vector(stage, t, 0)); }

INLINE bool starts_as_the_paper(const Stage *stage, const Sample *s) {
    return stage->preconditioner == PRECONDITION_NONE && stage->space.spins > 0 && !has_pins(stage) && s->found == 0;
}

// Noise scaled by 1 / sqrt(diagonal + w) reaches slow modes on states of tiny weight.
INLINE void start_vector(const Stage *stage, Tile *t) {
    const Sample *s = t->sample;
    dvec *f = iterate(stage, t);
    EACH_ITEM(v, state_vectors(stage)) {
        dvec start = s->ritz.keep > 0 ? s->ritz.keep * f[v] : d_splat(0);
        if (starts_as_the_paper(stage, s)) {
            start = overlap_signs(&stage->space, v, (Index)s->ground) / sqrt(s->total_weight);
        } else if (s->noise > 0) {
            const dvec scale = divisor_at(stage, t, v) + (s->ritz.plain ? d_splat(0) : ARRAY(dvec, ritz.diagonal)[v]);
            start += s->noise * d_noise(v, 2 * s->found) / d_sqrt(scale);
        }
        f[v] = start;
        for (int i = 1; i < stage->basis - 1; i++) search_vector(stage, t, i)[v] = d_splat(0);
    }
    find_overlaps(stage, t, VECTOR_F);
}

// A mode is zero where states absorb.
INLINE void clear_pinned_states(const Stage *stage, Tile *t, int vector) {
    EACH_PINNED(state)((double *)basis_vector(stage, t, vector))[state] = 0;
}

// Turns L f into the residual, orthogonal to the found modes.
INLINE void form_residual(const Stage *stage, Tile *t) {
    const dvec *f = iterate(stage, t);
    const double level = t->sample->level;
    const bool plain = t->sample->ritz.plain, smooth = has_basins(stage), has_modes = sector_has_modes(t->sample);
    dvec *r = search_vector(stage, t, 0), sum = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec w = weight_at(stage, t, v);
        r[v] = r[v] - level * (w * f[v]);
        if (has_modes) r[v] = r[v] - w * found_part(stage, t, v);
        if (plain || smooth) sum += r[v] * (r[v] / (plain ? divisor_at(stage, t, v) : ARRAY(dvec, ritz.diagonal)[v]));
    }
    put_sum(stage, t, SUM_SCALED_RESIDUAL, d_total(sum));
}

// Row 0 of the Ritz coefficients gives f and the step, and the others the vectors that are kept.
INLINE void advance_basis(const Stage *stage, Tile *t, int basis) {
    const double *row = ARRAY(double, small.mixture);
    dvec *vector[WIDE_BASIS];
    UNROLL
    for (int i = 0; i < basis; i++) vector[i] = basis_vector(stage, t, i);
    EACH_ITEM(v, state_vectors(stage)) {
        dvec old[WIDE_BASIS];
        UNROLL
        for (int i = 0; i < basis; i++) old[i] = vector[i][v];
        UNROLL
        for (int k = 0; k < basis - 2; k++) {
            dvec step = d_splat(0);
            UNROLL
            for (int i = 1; i < basis; i++) step += row[k * WIDE_BASIS + i] * old[i];
            const dvec whole = row[k * WIDE_BASIS] * old[0] + step;
            if (k == 0) vector[0][v] = whole;
            vector[2 + k][v] = k == 0 ? step : whole;
        }
    }
    find_overlaps(stage, t, VECTOR_F);
}

INLINE void advance_iterate(const Stage *stage, Tile *t) {
    if (stage->basis == NARROW_BASIS)
        advance_basis(stage, t, NARROW_BASIS);
    else
        advance_basis(stage, t, WIDE_BASIS);
}
