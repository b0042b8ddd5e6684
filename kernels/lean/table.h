// Rates and energies from a table of energies, whose weights are stored in this scheme's colours. See precisions.h.

INLINE Vector NAMED(stored_weights)(const RateSource *r, int colour, Index v) {
    return (colour == RED ? r->weights[RED] : r->weights[BLACK])[v];
}

INLINE void NAMED(tabled_ratio)(const RateSource *r, const Item *item, Flip flip, int k, Vector factor[2]) {
    const int colour = NAMED(keeps_colour)(r, flip) ? item->colour : !item->colour;
    const Index there = vector_of_item(item->number ^ flip.items) + place_in_run(k ^ flip.run_turn);
    factor[0] = OF_LANES(turn)(NAMED(stored_weights)(r, colour, there), flip.lane_turn);
    factor[1] = (Scalar)1 / NAMED(stored_weights)(r, item->colour, item->v + place_in_run(k));
}

INLINE Vector NAMED(tabled_gain)(const RateSource *r, const Item *item, int k) {
    const double *of_pairs = r->energies + (size_t)(item->v + place_in_run(k)) * 2 * LANES;
    const Vector first_spin = NAMED(held_spin)(r, item->is_odd, k, 0);
    RETURN_LANES(Vector, (Scalar)-of_pairs[2 * l + (first_spin[l] < 0)]);
}
