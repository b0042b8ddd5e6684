// The seam between the lean scheme and an energy: the rates and the weights of an item's states. An energy gives each
// flip's Boltzmann ratio as two factors, and each state's gain, which is -U. See precisions.h.

// A sample of one tile keeps its tables. Otherwise a team makes those of its patch, in its buffer.
INLINE bool NAMED(keeps_tables)(const Stage *stage) { return !KEEPS_NEIGHBOURS && stage->tiles == 1; }

INLINE Scalar *NAMED(couplings_of)(const Stage *stage, const Tile *t) {
    return (Scalar *)(IN_DOUBLES ? ARRAY(char, lean.exact_couplings) : ARRAY(char, lean.couplings));
}

INLINE void NAMED(find_tables)(const Stage *stage, const Tile *t, RateSource *r) {
    const RateTables at = IN_DOUBLES ? stage->lean.in_doubles : stage->lean.in_floats;
    char *kept = IN_DOUBLES ? ARRAY(char, lean.exact_rates) : ARRAY(char, small.rates);
    char *tables = NAMED(keeps_tables)(stage) ? kept : (char *)t->team.buffer;
    r->couplings = NAMED(couplings_of)(stage, t);
    r->held_factor = (Vector *)tables;
    r->held_gain = (Vector *)(tables + at.held_gain);
    r->lower = (Scalar *)(tables + at.lower);
    r->upper = (Scalar *)(tables + at.upper);
    r->lower_factors = (Scalar *)(tables + at.lower_factors);
    r->upper_factors = (Scalar *)(tables + at.upper_factors);
    r->at_hand = (AtHand *)(tables + at.at_hand);
    r->stride = at.stride;
}

// `is_plain` is as in WITH_RATES. The first pass in each precision has `is_first`.
INLINE RateSource NAMED(open_rates)(const Stage *stage, Tile *t, Patch patch, bool is_first, bool is_plain) {
    RateSource r;
    r.patch = patch;
    r.spins = stage->space.spins;
    r.rule = is_plain ? RULE_METROPOLIS : stage->space.rule;
    r.is_folded = stage->space.folded;
    r.lanes_keep_colour = lanes_keep_colour(stage);
    r.is_tabled = !is_plain && stage->energy.kind == ENERGY_TABLE;
    r.has_weights = r.is_tabled || (SLOTS_IN_LANES && !IN_DOUBLES && !is_first && stage->lean.keeps_weights);
    r.first_spin = r.lanes_keep_colour ? OF_LANES(splat)(1) : NAMED(spin_of_lanes)(0);
    EACH_UNROLLED(bit, LANE_BITS - 1) r.first_spin *= NAMED(spin_of_lanes)(1 + bit);
    r.cost = IN_DOUBLES ? (Scalar)(2 * stage->slope) : stage->lean.cost;
    r.per_gain = r.rule == RULE_SYMMETRIC ? r.cost : r.cost / 2;
    r.offset = r.per_gain * (Scalar)t->sample->lowest_energy + LOG_OF_E * (Scalar)LEAN_TOP;
    r.energies = t->input;
    EACH_UNROLLED(colour, 2)
        r.weights[colour] =
            IN_DOUBLES ? EITHER_ARRAY(Vector, lean.exact_weights, colour) : EITHER_ARRAY(Vector, lean.weights, colour);
    NAMED(find_tables)(stage, t, &r);
    if (!r.is_tabled && (is_first || !NAMED(keeps_tables)(stage))) NAMED(tabulate_couplings)(&r, t);
    return r;
}

INLINE Vector NAMED(rate_by_rule)(Vector one, Vector other, Rule rule) {
    if (rule == RULE_METROPOLIS) return OF_LANES(capped_product)(one, other);
    if (rule == RULE_SYMMETRIC) return one * other;
    const Vector ratio = OF_LANES(min)(one * other, OF_LANES(splat)((Scalar)1e30));
    return ratio / (ratio + (Scalar)1);
}

// A flip of an item's states, ready to give the rates of one vector after another.
typedef struct {
    Item item;
    Flip flip;
    Factors factors;
} Flipping;

INLINE Flipping NAMED(flipping)(const RateSource *r, const Item *item, Flip flip) {
    Flipping x = {*item, flip, {NULL, 0, 0}};
    if (!r->is_tabled) x.factors = NAMED(factors_of_flip)(r, item, flip);
    return x;
}

INLINE Vector NAMED(rate_of)(const RateSource *r, const Flipping *x, int k) {
    Vector factor[2];
    r->is_tabled ? NAMED(tabled_ratio)(r, &x->item, x->flip, k, factor)
                 : NAMED(coupled_ratio)(r, &x->factors, x->flip, k, factor);
    return NAMED(rate_by_rule)(factor[0], factor[1], r->rule);
}

// The same for its weights.
typedef struct {
    Item item;
    Gains gains;
} Weighing;

INLINE Weighing NAMED(weighing)(const RateSource *r, const Item *item) {
    Weighing x;
    memset(&x, 0, sizeof x);
    x.item = *item;
    if (!r->is_tabled) x.gains = NAMED(gains_of_item)(r, &x.item);
    return x;
}

// Of the states that differ in spin 0.
INLINE Weighing NAMED(other_colour)(Weighing x) {
    x.item.colour ^= 1, x.item.is_odd ^= 1;
    x.gains.of_first = -x.gains.of_first;
    return x;
}

INLINE Vector NAMED(gain_of)(const RateSource *r, const Weighing *x, int k) {
    return r->is_tabled ? NAMED(tabled_gain)(r, &x->item, k) : NAMED(coupled_gain)(r, &x->item, &x->gains, k);
}

INLINE Vector NAMED(weight_of_gain)(const RateSource *r, Vector gain) { return POWER(gain * r->per_gain + r->offset); }

INLINE Vector NAMED(weight_in)(const RateSource *r, const Weighing *x, int k) {
    if (r->has_weights) return NAMED(stored_weights)(r, x->item.colour, x->item.v + place_in_run(k));
    return SLOTS_IN_LANES ? r->at_hand->weight[x->item.colour][k] : NAMED(weight_of_gain)(r, NAMED(gain_of)(r, x, k));
}

// Begins the work on an item. Until the next, rates can be had for its place alone, and weights for so many colours,
// its own first. A CPU works those out now, so that their long chains of operations run beside the flips.
INLINE Item NAMED(item_at)(const RateSource *r, int place, int colour, int weighed_colours) {
    const Index number = number_at(&r->patch, place);
    const Item item = {
        place, colour, parity(number) ^ colour, number, vector_of_item(number), vector_ahead(&r->patch, place)};
    if (r->is_tabled || !SLOTS_IN_LANES) return item;
    NAMED(begin_coupled_item)(r, &item);
    if (r->has_weights) return item;
    Weighing x = NAMED(weighing)(r, &item);
    EACH_UNROLLED(i, weighed_colours) {
        EACH_OF_ITEM(k) r->at_hand->weight[x.item.colour][k] = NAMED(weight_of_gain)(r, NAMED(gain_of)(r, &x, k));
        x = NAMED(other_colour)(x);
    }
    keep_in_memory(r->at_hand);
    return item;
}
