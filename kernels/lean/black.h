// The solve for the black states at the shift sigma, and the forms of the vector that it completes. See precisions.h.
//
// A black state's value is t = own + change, with (out - sigma) change = flow + sigma own. `own` is the value on its
// basin, from which the heavy states differ least, so that the energy's terms do not cancel.

typedef struct {
    Vector change, softness; // the second is sigma / (out - sigma)
    Vector bond;             // the rate of a flip that keeps the colour
} Solution;

// On vector k.
INLINE Solution NAMED(solve_black)(const RateSource *r, const Item *item, const Edges *e, int k, Scalar shift) {
    const Vector own = WIDEN(e->own[k]);
    Vector force = e->flow[k] + shift * own, stiffness = e->out[k] - shift, bond = OF_LANES(splat)(0);
    if (r->lanes_keep_colour) { // eliminates the neighbour in the next lane
        const Flipping within = NAMED(flipping)(r, item, NAMED(held_flip)(1));
        bond = NAMED(rate_of)(r, &within, k);
        const Vector theirs = OF_LANES(turn)(stiffness, 1), share = bond / OF_LANES(turn)(stiffness + bond, 1);
        force += share * (OF_LANES(turn)(force, 1) + theirs * (OF_LANES(turn)(own, 1) - own));
        stiffness += share * theirs;
    }
    const Vector inverse = (Scalar)1 / stiffness;
    const Solution x = {force * inverse, shift * inverse, bond};
    return x;
}

// Half of that of the flips within a colour, as both ends count them. The values are in two parts.
INLINE Vector NAMED(energy_of_bonds)(Vector rate, Vector value, Vector rest) {
    const Vector across = (OF_LANES(turn)(value, 1) - value) + (OF_LANES(turn)(rest, 1) - rest);
    return rate * across * across / (Scalar)2;
}

// What black states add to the sums, over their weights. The energy is that of every edge with one of them at an end.
typedef struct {
    Vector value, softness, energy, gross_energy;
} Terms;

INLINE Terms NAMED(black_terms)(const RateSource *r, const Edges *e, int k, const Solution *x) {
    const Vector own = WIDEN(e->own[k]);
    Vector energy = e->energy[k] + x->change * (x->change * e->out[k] - (Scalar)2 * e->flow[k]);
    if (r->lanes_keep_colour) energy += NAMED(energy_of_bonds)(x->bond, own, x->change);
    const Terms terms = {own + x->change, x->softness, energy, e->energy[k]};
    return terms;
}

INLINE void NAMED(add_black_terms)(Sum *sums, const Terms *x, Vector w) {
    const Vector weighted = w * x->value;
    sums[SUM_BLACK_ENERGY] += w * x->energy;
    sums[SUM_OWN_MASS] += weighted * x->value;
    sums[SUM_OWN_MOMENT] += weighted;
    sums[SUM_SOFTNESS] += weighted * x->value * x->softness;
    if (IN_DOUBLES) sums[SUM_GROSS_ENERGY] += w * x->gross_energy;
}

// The same for red ones. Returns their weights.
INLINE Vector NAMED(add_red_terms)(Sum *sums, const RateSource *r, const Weighing *red, int k, Vector value,
                                   Vector rest) {
    const Vector w = NAMED(weight_in)(r, red, k), f = value + rest, weighted = w * f;
    sums[SUM_OWN_MASS] += weighted * f;
    sums[SUM_OWN_MOMENT] += weighted;
    if (r->lanes_keep_colour) {
        const Flipping within = NAMED(flipping)(r, &red->item, NAMED(held_flip)(1));
        sums[SUM_BLACK_ENERGY] += w * NAMED(energy_of_bonds)(NAMED(rate_of)(r, &within, k), value, rest);
    }
    return w;
}

INLINE void NAMED(put_totals)(const Stage *stage, Tile *t, const Sum *sums, int count) {
    Scalar share[SUM_SPINS];
    EACH_UNROLLED(i, count) share[i] = TOTAL(sums[i]);
    PUT_SUMS(stage, t, 0, share, count);
}
