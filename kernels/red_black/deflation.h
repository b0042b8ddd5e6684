// Keeps f orthogonal to each mode q that the sector has yielded. Taking c q from f takes c (its level - E) w q from r,
// so this needs no product with L.
#pragma once
#include "cg/conjugate.h"
#include "pairs/preconditioner.h"
#include "red_black/stencil.h"

enum { OVERLAP_F, OVERLAP_P, OVERLAP_R, OVERLAPS }; // f.wq, p.wq and r.q

INLINE const dvec *found_colour(const Stage *stage, const Tile *t, int mode, int colour) {
    return mode_vector(stage, t, mode) + colour * colour_vectors(stage);
}

INLINE void sum_mode_overlaps(const Stage *stage, Tile *t) {
    EACH_FOUND(mode, t->sample) {
        dvec of_f = d_splat(0); // which is small beside its terms
        StepSum of_p = no_step_sum(), of_r = no_step_sum();
        EACH_OF_FEW(colour, 2) {
            const Colour c = colour_of(stage, t, colour);
            const dvec *q = found_colour(stage, t, mode, colour);
            EACH_ITEM(v, colour_vectors(stage)) {
                const dvec weighted = d_weight(c.boltzmann[v], stage->space.rule) * q[v];
                of_f += weighted * c.f[v];
                of_p += weighted * c.p[v];
                of_r += q[v] * c.r[v];
            }
        }
        double share[OVERLAPS] = {d_total(of_f), step_sum_total(of_p), step_sum_total(of_r)};
        put_sums(stage, t, SUM_OVERLAPS + OVERLAPS * mode, share, OVERLAPS);
    }
}

// How much of a mode f, p or r holds.
INLINE Real share_of_mode(const Stage *stage, const Tile *t, int mode, int overlap) {
    return (Real)(get_sum(stage, t, SUM_OVERLAPS + OVERLAPS * mode + overlap) / found_modes(stage, t)[mode].mass);
}

// Makes K and M the forms of f and p less their parts along the modes.
INLINE void deflate_forms(const Stage *stage, const Tile *t, Form *K, Form *M) {
    EACH_FOUND(mode, t->sample) {
        const Real mass = (Real)found_modes(stage, t)[mode].mass;
        const Real in_f = share_of_mode(stage, t, mode, OVERLAP_F), in_p = share_of_mode(stage, t, mode, OVERLAP_P);
        const Real in_r = share_of_mode(stage, t, mode, OVERLAP_R);
        M->ff -= mass * in_f * in_f, M->fp -= mass * in_f * in_p, M->pp -= mass * in_p * in_p;
        K->ff -= mass * in_f * in_r, K->fp -= mass * in_p * in_r;
        K->pp -= mass * in_p * in_p * ((Real)found_modes(stage, t)[mode].level - t->sample->level);
    }
}

// Leaves what f and r are to lose of each mode, ahead of the step alpha p. The level has not moved yet.
INLINE void plan_projection(const Stage *stage, Tile *t, Real alpha) {
    double *loss = ARRAY(double, small.overlap);
    EACH_FOUND(mode, t->sample) {
        const double in_step = alpha * share_of_mode(stage, t, mode, OVERLAP_P);
        loss[2 * mode] = share_of_mode(stage, t, mode, OVERLAP_F) + in_step;
        loss[2 * mode + 1] =
            share_of_mode(stage, t, mode, OVERLAP_R) + in_step * (found_modes(stage, t)[mode].level - t->sample->level);
    }
}

INLINE void project_out_modes(const Stage *stage, Tile *t) {
    EACH_FOUND(mode, t->sample) {
        const double from_f = ARRAY(double, small.overlap)[2 * mode];
        const Step from_r = (Step)ARRAY(double, small.overlap)[2 * mode + 1];
        EACH_OF_FEW(colour, 2) {
            const Colour c = colour_of(stage, t, colour);
            const dvec *q = found_colour(stage, t, mode, colour);
            EACH_ITEM(v, colour_vectors(stage)) {
                c.f[v] = c.f[v] - from_f * q[v];
                c.r[v] = c.r[v] - from_r * (s_weight(c.boltzmann[v], stage->space.rule) * q[v]);
            }
        }
    }
}

// r = w q, whose sums are the newest mode's image in the coarse spaces.
INLINE void weigh_last_mode(const Stage *stage, Tile *t) {
    if (!sector_has_modes(t->sample)) return;
    EACH_OF_FEW(colour, 2) {
        const Colour c = colour_of(stage, t, colour);
        const dvec *q = found_colour(stage, t, t->sample->found - 1, colour);
        EACH_ITEM(v, colour_vectors(stage)) c.r[v] = s_weight(c.boltzmann[v], stage->space.rule) * q[v];
    }
}

#define LEAST_IMAGE ((Real)0.1) // of a mode's mass; with less, it lives within basins and is left to the diagonal

// From the sums of w q. It is scaled to a mass of 1.
INLINE void keep_image(const Stage *stage, Tile *t) {
    const Sample *s = t->sample;
    if (!sector_has_modes(s)) return;
    const Real *mass = elimination_of(stage, t).mass;
    Real *image = coarse_mode(stage, t, COARSE_MODES + s->found - 1), norm = 0;
    EACH_SHARE(i, s->nodes) {
        image[i] = load_of_node(stage, t, i) / mass[i];
        norm += mass[i] * image[i] * image[i];
    }
    norm = sum_for_all(t, norm);
    const bool is_coarse_mode = norm > LEAST_IMAGE * halves(stage) * (Real)found_modes(stage, t)[s->found - 1].mass;
    const Real scale = is_coarse_mode ? 1 / sqrt(norm) : 0;
    EACH_SHARE(i, s->nodes) image[i] *= scale;
    if (!is_magnetised(stage, s)) return;
    EACH_SHARE(spin, stage->space.spins)
        spin_row(stage, t, SPIN_ROWS + s->found - 1)[spin] = scale * get_step_sum(stage, t, SUM_SPINS + spin);
}

// The loads on the nodes and on the spins, less their parts that would drive a found mode.
INLINE void deflate_loads(const Stage *stage, Tile *t, Real *load, Real *spin_load) {
    const Real *mass = elimination_of(stage, t).mass;
    const Sample *s = t->sample;
    for (int mode = s->found - 1; stage->deflates && mode >= s->sector_from; mode--) {
        const Real *image = coarse_mode(stage, t, COARSE_MODES + mode);
        Real along = 0;
        EACH_SHARE(i, s->nodes) along += load[i] * image[i];
        along = sum_for_all(t, along);
        EACH_SHARE(i, s->nodes) load[i] -= along * mass[i] * image[i];
        if (spin_load)
            EACH_SHARE(spin, stage->space.spins) spin_load[spin] -= along * spin_row(stage, t, SPIN_ROWS + mode)[spin];
    }
}

INLINE void coarse_correction(const Stage *stage, Tile *t) {
    Correction c = gather_loads(stage, t);
    deflate_loads(stage, t, c.load, c.spins);
    solve_coarse_spaces(stage, t, &c);
    publish_correction(stage, t, &c);
}
