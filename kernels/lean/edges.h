// Sums over the flips of an item's states. Differences are always taken first. See precisions.h.
//
// A large cube's sweeps share the flips. The side of a patch is the bits of its places from the strip of a high patch
// on. One sweep adds the flips of its side. The next has a patch of the other shape, and adds all the others.

// A caller pays only for the sums that it reads.
typedef struct {
    Floats own[LEAN_RUN], own_rest[LEAN_RUN]; // what differences are taken from, in one or two parts
    Vector flow[LEAN_RUN];                    // of rate (theirs - own)
    Vector energy[LEAN_RUN];                  // of rate (theirs - own)^2
    Vector out[LEAN_RUN];                     // of the rates
} Edges;

// The other colour's values.
typedef struct {
    Parts parts;
    const Floats *value, *rest;
    const Floats *kept; // as keep_patch leaves them, if they have one part
    float sign;         // that the fold gives them
    int side_bits;      // that the sweep before has served
} Neighbours;

INLINE Edges NAMED(no_edges)(void) {
    Edges e;
    EACH_OF_ITEM(k) {
        e.flow[k] = e.energy[k] = e.out[k] = OF_LANES(splat)((Scalar)-0.0); // which a sum may leave out
        e.own[k] = e.own_rest[k] = NARROW(e.flow[k]);
    }
    return e;
}

INLINE void NAMED(load_run)(Floats *run, const Floats *array, Index v) {
    EACH_OF_ITEM(k) run[k] = (array + v)[place_in_run(k)];
}

INLINE void NAMED(store_run)(Floats *array, Index v, const Floats *run) {
    EACH_OF_ITEM(k)(array + v)[place_in_run(k)] = run[k];
}

// At black states it is exact in doubles, for the quotient. At red ones it need only be right beside its own size.
INLINE Vector NAMED(difference)(const Edges *e, int k, Floats value, Floats rest, Parts parts) {
    if (parts == ONE_PART) return WIDEN(value - e->own[k]);
    if (parts == TWO_PARTS_AROUND) return (WIDEN(value) - WIDEN(e->own[k])) + WIDEN(rest);
    return WIDEN((value - e->own[k]) + (rest - e->own_rest[k]));
}

INLINE void NAMED(add_flux_to)(Edges *e, int k, Vector rate, Vector difference) {
    const Vector flux = rate * difference;
    e->flow[k] += flux;
    e->energy[k] += flux * difference;
    e->out[k] += rate;
}

// Of the flip that leads to the runs at `value` and `rest`.
INLINE void NAMED(add_edges)(Edges *e, const RateSource *r, const Item *item, Flip flip, const Floats *value,
                             const Floats *rest, Parts parts, float sign) {
    const Flipping x = NAMED(flipping)(r, item, flip);
    EACH_OF_ITEM(k) {
        const int there = place_in_run(k ^ flip.run_turn);
        const Floats theirs = sign * TURN_FLOATS(value[there], flip.lane_turn);
        const Floats their_rest = parts == ONE_PART ? theirs : sign * TURN_FLOATS(rest[there], flip.lane_turn);
        NAMED(add_flux_to)(e, k, NAMED(rate_of)(r, &x, k), NAMED(difference)(e, k, theirs, their_rest, parts));
    }
}

INLINE void NAMED(add_edges_at)(Edges *e, const RateSource *r, const Item *item, Flip flip, const Neighbours *n,
                                Index step, float sign) {
    const Index v = item->v ^ step;
    if (r->patch.is_part && n->parts == ONE_PART) prefetch_run(n->value, sizeof(Floats), item->ahead ^ step);
    const Floats *value = run_at(n->value, v);
    NAMED(add_edges)(e, r, item, flip, value, n->parts == ONE_PART ? value : run_at(n->rest, v), n->parts, sign);
}

// Of the bits of the number from `first` to before `end`.
INLINE void NAMED(add_stored_edges)(Edges *e, const RateSource *r, const Item *item, const Neighbours *n, int first,
                                    int end) {
    Index step = vector_of_item((Index)1 << first);
    KEEP_ROLLED
    for (int bit = first; bit < end; bit++, step = next_step(step))
        NAMED(add_edges_at)(e, r, item, NAMED(flip_of_bit)(item, bit), n, step, 1);
}

// The same for the bits of the place from `first` on.
INLINE void NAMED(add_edges_of_places)(Edges *e, const RateSource *r, const Item *item, const Floats *kept, int first,
                                       bool may_be_high) {
    Patch patch = r->patch;
    patch.may_be_high = may_be_high;
    const Index v = vector_of_item((Index)item->place);
    Index step = vector_of_item((Index)1 << first);
    KEEP_ROLLED
    for (int bit = first; bit < patch.bits; bit++, step = next_step(step)) {
        const Floats *value = KEEPS_NEIGHBOURS ? kept + (v ^ step) : run_at(kept, v ^ step);
        NAMED(add_edges)(e, r, item, NAMED(flip_of_bit)(item, bit_of_number(&patch, bit)), value, value, ONE_PART, 1);
    }
}

INLINE void NAMED(add_kept_edges)(Edges *e, const RateSource *r, const Item *item, const Floats *kept, int first) {
    if (r->patch.may_be_high)
        NAMED(add_edges_of_places)(e, r, item, kept, first, true);
    else
        NAMED(add_edges_of_places)(e, r, item, kept, first, false);
}

INLINE void NAMED(add_rates)(Edges *e, const RateSource *r, const Item *item, Flip flip) {
    const Flipping x = NAMED(flipping)(r, item, flip);
    EACH_OF_ITEM(k) e->out[k] += NAMED(rate_of)(r, &x, k);
}

INLINE void NAMED(add_rates_of_bits)(Edges *e, const RateSource *r, const Item *item, int first, int end) {
    KEEP_ROLLED
    for (int bit = first; bit < end; bit++) NAMED(add_rates)(e, r, item, NAMED(flip_of_bit)(item, bit));
}

// A flip that keeps the colour counts for red states. Black ones are solved for together with that neighbour.
INLINE void NAMED(add_all_rates)(Edges *e, const RateSource *r, const Item *item) {
    NAMED(add_rates_of_bits)(e, r, item, 0, r->patch.all_bits);
    EACH_UNROLLED(slot, HELD_SPINS) {
        const Flip flip = NAMED(held_flip)(slot);
        if (item->colour == RED || !NAMED(keeps_colour)(r, flip)) NAMED(add_rates)(e, r, item, flip);
    }
    if (r->is_folded) NAMED(add_rates)(e, r, item, NAMED(fold)(r));
}

INLINE void NAMED(add_edges_within_colour)(Edges *e, const RateSource *r, const Item *item, Parts parts) {
    const Flipping x = NAMED(flipping)(r, item, NAMED(held_flip)(1));
    EACH_OF_ITEM(k)
    NAMED(add_flux_to)
    (e, k, NAMED(rate_of)(r, &x, k),
     NAMED(difference)(e, k, TURN_FLOATS(e->own[k], 1), TURN_FLOATS(e->own_rest[k], 1), parts));
}

// All flips but those of the other shape's side, of which it adds only the rates.
INLINE void NAMED(add_main_edges)(Edges *e, const RateSource *r, const Item *item, const Neighbours *n) {
    const Patch *patch = &r->patch;
    const bool is_kept = n->parts == ONE_PART;
    const Floats *value = is_kept ? n->kept + vector_of_item((Index)item->place) : n->value + item->v;
    EACH_UNROLLED(i, HELD_SPINS) {
        const Flip flip = NAMED(held_flip)((i + 2) % HELD_SPINS); // a GPU would spill with slot 1's branch in between
        if (!NAMED(keeps_colour)(r, flip))
            NAMED(add_edges)(e, r, item, flip, value, is_kept ? value : n->rest + item->v, n->parts, 1);
        else if (item->colour == RED)
            NAMED(add_edges_within_colour)(e, r, item, n->parts);
    }
    if (is_kept) NAMED(add_kept_edges)(e, r, item, n->kept, 0);
    const int highest = patch->all_bits - n->side_bits;
    NAMED(add_stored_edges)(e, r, item, n, is_kept ? patch->bits : 0, highest);
    const Flip last = NAMED(fold)(r);
    if (r->is_folded) NAMED(add_edges_at)(e, r, item, last, n, vector_of_item(last.items), n->sign);
    const int side = patch->strip_bits < patch->bits ? patch->strip_bits : highest;
    NAMED(add_rates_of_bits)(e, r, item, side, side + n->side_bits);
}
