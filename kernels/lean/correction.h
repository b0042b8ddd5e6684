// The coarse part of z in the lean scheme.
//
// At a high barrier, a heavy black state differs from its basin's value by less than a float can show, and so the flux
// that it takes is lost from r. That does not happen where p is zero. The scale of f is free, so coarse steps leave its
// main basin as it is: they lose a multiple of the base, and that basin's load follows from all the others.
#pragma once
#include "lean/sweeps.h"

#define PENALTY 3               // kappa, over the level
#define COLD_LEVEL ((Real)3e-5) // below it, f in one float is too rough, and the steps' rounding adds up

// By the lowest level of the penalised problem.
INLINE bool is_cold(const Sample *s) { return s->pairs.penalty < PENALTY * COLD_LEVEL; }

// The one with the most of f's mass.
INLINE int main_basin(const Stage *stage, const Tile *t) {
    const Real *mass = elimination_of(stage, t).mass;
    const Step *base = node_array(stage, t, LEAN_BASE);
    int main = -1;
    Real most = 0;
    EACH_OF_FEW(i, t->sample->nodes)
        if (mass[i] * base[i] * base[i] > most) main = i, most = mass[i] * base[i] * base[i];
    return main;
}

// With no field, a node's mirror image goes with it.
INLINE bool is_pinned(const Stage *stage, const Sample *s, int node) {
    return (node ^ s->lean.pin) >> stage->space.folded == 0;
}

INLINE void pin_loads(const Stage *stage, Tile *t, Real *load) {
    const Sample *s = t->sample;
    const Step *base = node_array(stage, t, LEAN_BASE);
    Real of_others = 0;
    EACH_SHARE(i, s->nodes) of_others += is_pinned(stage, s, i) ? 0 : base[i] * load[i];
    of_others = sum_for_all(t, of_others) / halves(stage);
    EACH_SHARE(i, s->nodes)
        if (is_pinned(stage, s, i)) load[i] = -of_others / base[i];
}

// With a field, the heaviest basin is seldom the pinned one, and so loses flux. But the
// sum of r is known from the mean of f.
INLINE void restore_ground_load(const Stage *stage, Tile *t, Real *load) {
    const Sample *s = t->sample;
    const Real total = (s->pairs.penalty - s->level) * s->lean.overlap[0] * sqrt(s->total_weight);
    Real of_others = 0;
    EACH_SHARE(i, s->nodes) of_others += i == s->ground ? 0 : load[i];
    of_others = sum_for_all(t, of_others);
    EACH_SHARE(i, s->nodes)
        if (i == s->ground) load[i] = ARRAY(Real, small.sums)[i] = total - of_others;
}

// Basins that are bound tightly to the pinned one get exactly zero too.
INLINE void pin_values(const Stage *stage, Tile *t, Real *value) {
    const Sample *s = t->sample;
    const Step *base = node_array(stage, t, LEAN_BASE), of_pin = base[s->lean.pin];
    team_sync(t);
    const Real at_pin = value[s->lean.pin];
    team_sync(t);
    EACH_SHARE(i, s->nodes) {
        const Real share = base[i] == of_pin ? 1 : base[i] == -of_pin ? -1 : (Real)base[i] / of_pin;
        value[i] -= share * at_pin;
    }
}

// f is kept orthogonal to the constant by a penalty. This takes the loads' part along the constant out of them, and
// returns the mean that z must have for it.
INLINE Real solve_constant(const Stage *stage, Tile *t, Correction *c) {
    const Real *mass = elimination_of(stage, t).mass;
    const Sample *s = t->sample;
    Real total = 0;
    EACH_SHARE(i, s->nodes) total += c->load[i];
    total = sum_for_all(t, total) / halves(stage);
    const Real mean_load = total / s->total_weight, mean = c->weight * mean_load / s->pairs.penalty;
    EACH_SHARE(i, s->nodes) c->load[i] -= mean_load * mass[i];
    if (c->spins)
        EACH_SHARE(spin, stage->space.spins) c->spins[spin] -= mean_load * spin_row(stage, t, SPIN_MOMENT)[spin];
    if (team_rank(t) == 0) c->rz += mean * total;
    return mean;
}

// The same for the mode that a gap test penalises. Returns the share of its image that z must have.
INLINE Real solve_found_mode(const Stage *stage, Tile *t, Correction *c) {
    const Real *mass = elimination_of(stage, t).mass, *image = coarse_mode(stage, t, COARSE_FIRST);
    const Sample *s = t->sample;
    Real along = 0;
    EACH_SHARE(i, s->nodes) along += c->load[i] * image[i];
    along = sum_for_all(t, along);
    EACH_SHARE(i, s->nodes) c->load[i] -= along * mass[i] * image[i];
    const Real share = c->weight * along / s->pairs.penalty;
    if (team_rank(t) == 0) c->rz += share * along / halves(stage);
    return share;
}

INLINE void set_share_of_image(const Stage *stage, Tile *t, Real *value, Real share) {
    const Real *mass = elimination_of(stage, t).mass, *image = coarse_mode(stage, t, COARSE_FIRST);
    Real present = 0;
    EACH_SHARE(i, t->sample->nodes) present += mass[i] * image[i] * value[i];
    present = sum_for_all(t, present);
    EACH_SHARE(i, t->sample->nodes) value[i] = (value[i] - present * image[i]) + share * image[i];
}

INLINE void lean_correction(const Stage *stage, Tile *t) {
    const Sample *s = t->sample;
    if (s->pairs.skips_residual) return;
    Correction c = gather_loads(stage, t);
    if (s->lean.pin >= 0 && is_cold(s) && !stage->space.folded) restore_ground_load(stage, t, c.load);
    if (s->lean.pin >= 0) pin_loads(stage, t, c.load);
    const Real mean = s->sign > 0 ? solve_constant(stage, t, &c) : 0;
    const Real share = sector_has_modes(s) ? solve_found_mode(stage, t, &c) : 0;
    solve_coarse_spaces(stage, t, &c);
    if (sector_has_modes(s)) set_share_of_image(stage, t, c.value, share);
    if (s->sign > 0)
        EACH_SHARE(i, s->nodes) c.value[i] += mean;
    if (s->lean.pin >= 0) pin_values(stage, t, c.value);
    publish_correction(stage, t, &c);
}
