// Keeps f orthogonal to each mode q that the sector has yielded. Taking c q from f takes c (its level - E) w q from r,
// so this needs no product with L.
#pragma once
#include "cg/conjugate.h"
#include "red_black/stencil.h"

enum { OVERLAP_F, OVERLAP_P, OVERLAP_R, OVERLAPS }; // f.wq, p.wq and r.q

#define EACH_FOUND(mode, s)                                                                                            \
    KEEP_ROLLED                                                                                                        \
    for (int mode = (s)->sector_from; stage->deflates && mode < (s)->found; mode++)

INLINE const dvec *found_colour(const Stage *stage, const Tile *t, int mode, int colour) {
    return mode_vector(stage, t, mode) + colour * (cube_pairs(&stage->space) / D_LANES);
}

INLINE void sum_mode_overlaps(const Stage *stage, Tile *t) {
    EACH_FOUND(mode, t->sample) {
        dvec of_f = d_splat(0); // which is small beside its terms
        StepSum of_p = no_step_sum(), of_r = no_step_sum();
        EACH_OF_FEW(colour, 2) {
            const Colour c = colour_of(stage, t, colour);
            const dvec *f = found_colour(stage, t, t->sample->found, colour), *q = found_colour(stage, t, mode, colour);
            const dvec *exact = ARRAY(dvec, boltzmann) + colour * WIDENED * colour_vectors(stage);
            EACH_ITEM(v, colour_vectors(stage)) {
                const svec w = s_weight(c.boltzmann[v], stage->space.rule), rounded = s_narrow(q + WIDENED * v);
                EACH_UNROLLED(i, WIDENED) {
                    const Index at = WIDENED * v + i;
                    of_f += d_weight(exact[at], stage->space.rule) * q[at] * f[at];
                }
                of_p += w * rounded * c.p[v];
                of_r += rounded * c.r[v];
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
            dvec *f = (dvec *)found_colour(stage, t, t->sample->found, colour);
            EACH_ITEM(v, colour_vectors(stage)) {
                EACH_UNROLLED(i, WIDENED) f[WIDENED * v + i] = f[WIDENED * v + i] - from_f * q[WIDENED * v + i];
                c.r[v] = c.r[v] - from_r * (s_weight(c.boltzmann[v], stage->space.rule) * s_narrow(q + WIDENED * v));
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
        EACH_ITEM(v, colour_vectors(stage))
            c.r[v] = s_weight(c.boltzmann[v], stage->space.rule) * s_narrow(q + WIDENED * v);
    }
}
