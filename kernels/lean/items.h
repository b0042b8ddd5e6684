// An item's spins and flips, and what a sweep needs to know to find their rates. See precisions.h.

// By slot, for the item that a CPU is at: see couplings.h.
typedef struct {
    Scalar factor[3 * WIDEST_LANES], if_down[WIDEST_LANES], field[WIDEST_LANES];
    Vector weight[2][LEAN_RUN]; // by colour
} AtHand;
static_assert(sizeof(AtHand) <= AT_HAND_VALUES * sizeof(Scalar), "the layout must have room for it");

typedef struct {
    Patch patch;
    int spins;
    Rule rule;
    bool is_folded, lanes_keep_colour, is_tabled, has_weights;
    Vector first_spin; // in the first vector of an even item
    // Logarithms are to the base of POWER. A flip changes that of `boltzmann` by -cost s h.
    Scalar cost;
    Scalar per_gain, offset; // log w = offset + per_gain (-U)

    // Of couplings.h.
    const Scalar *couplings;
    Vector *held_factor, *held_gain;
    Scalar *lower, *upper, *lower_factors, *upper_factors;
    AtHand *at_hand;
    int stride;

    // Of table.h.
    const double *energies;
    const Vector *weights[2];
} RateSource;

typedef struct {
    int place, colour;
    int is_odd; // spin 0 is down in its first state
    Index number, v;
    Index ahead; // the first vector of an item that is soon to come
} Item;

// A CPU would take a branch to choose, and a GPU converts slowly.
INLINE Scalar NAMED(spin_of)(Index bit) {
    if (SLOTS_IN_LANES) return (Scalar)(1 - 2 * (int)(bit & 1));
    return bit & 1 ? (Scalar)-1 : (Scalar)1;
}

INLINE Vector NAMED(spin_of_lanes)(int bit) { RETURN_LANES(Vector, NAMED(spin_of)((Index)l >> bit)); }

// On vector k of an item.
INLINE Vector NAMED(held_spin)(const RateSource *r, int is_odd, int k, int slot) {
    if (slot == 0) return NAMED(spin_of)((Index)(is_odd ^ parity((Index)k))) * r->first_spin;
    if (slot <= LANE_BITS) return NAMED(spin_of_lanes)(slot - 1);
    return OF_LANES(splat)(NAMED(spin_of)((Index)k >> (slot - 1 - LANE_BITS)));
}

INLINE int NAMED(spin_in_slot)(int slot) {
    if (slot <= LANE_BITS) return slot;
    if (slot < HELD_SPINS) return slot + LEAN_RUN_SHIFT;
    return slot < HELD_SPINS + LEAN_RUN_SHIFT ? slot - LEAN_RUN_BITS : slot;
}

INLINE Flip NAMED(held_flip)(int slot) {
    const int turn = (1 << slot) >> 1;
    const Flip flip = {slot, true, false, 0, turn % LANES, turn / LANES};
    return flip;
}

INLINE Flip NAMED(flip_of_bit)(const Item *item, int bit) {
    const Flip flip = {HELD_SPINS + bit, false, (item->number >> bit & 1) != 0, (Index)1 << bit, 0, 0};
    return flip;
}

INLINE Flip NAMED(fold)(const RateSource *r) {
    const Flip flip = {r->spins - 1, false, false, ((Index)1 << r->patch.all_bits) - 1, LANES - 1, LEAN_RUN - 1};
    return flip;
}

INLINE bool NAMED(keeps_colour)(const RateSource *r, Flip flip) {
    return flip.is_held && flip.slot == 1 && r->lanes_keep_colour;
}

// Turns an item's values for each colour from this scheme's colours to those of base/indexing.h.
INLINE void NAMED(to_common_colours)(const RateSource *r, Vector value[2]) {
    if (!r->lanes_keep_colour) return;
    const Vector red = value[RED], second_spin = NAMED(spin_of_lanes)(0);
    value[RED] = OF_LANES(select)(second_spin > (Scalar)0, red, value[BLACK]);
    value[BLACK] = OF_LANES(select)(second_spin > (Scalar)0, value[BLACK], red);
}
