// Rates and energies from pair couplings, by small tables. See precisions.h.
//
// A flip of spin i changes the energy by 2 s_i h_i, and the field h_i is a sum over spins. So its Boltzmann ratio is a
// product: a factor from the held spins, which is a vector in a table, and one number for all the others. The field of
// those is the sum of two entries: one for the lower bits of the item's place, and one for all that is left.
// A state's gain is -U.

// The tables' entries for the slots that are worked on at once.
#if SLOTS_IN_LANES
typedef Vector Slots;
#else
typedef Scalar Slots;
#endif

INLINE int NAMED(slot_groups)(const RateSource *r) { return (r->spins + SLOTS - 1) / SLOTS; }
INLINE int NAMED(bits_in_lower)(const RateSource *r) { return r->patch.bits < LOWER_BITS ? r->patch.bits : LOWER_BITS; }
INLINE int NAMED(bits_in_upper)(const RateSource *r) { return r->patch.bits - NAMED(bits_in_lower)(r); }

// A CPU has the slots side by side, and a GPU the rows, which its threads read at once.
INLINE int NAMED(in_lower_table)(const RateSource *r, int row, int slot) {
    return SLOTS_IN_LANES ? row * r->stride + slot : (slot << LOWER_BITS) + row;
}

INLINE Scalar *NAMED(lower_field)(const RateSource *r, int row, int slot) {
    return r->lower + NAMED(in_lower_table)(r, row, slot);
}

// After the last slot comes the gain of the spins that the row stands for.
INLINE Scalar *NAMED(upper_field)(const RateSource *r, int row, int slot) {
    return r->upper + (row * r->stride + slot);
}

INLINE Vector *NAMED(held_factor)(const RateSource *r, int slot, int is_odd, bool is_down) {
    return r->held_factor + (slot * LEAN_RUN * RATE_VARIANTS + 2 * is_odd + is_down); // and each RATE_VARIANTS on
}

// By slot. The diagonal is zero, and a last row has the external fields.
INLINE const Scalar *NAMED(coupling)(const RateSource *r, int slot, int other) {
    return r->couplings + (slot * r->stride + other);
}

INLINE void NAMED(copy_couplings)(const Stage *stage, Tile *t, Scalar *copy, int stride) {
    const int n = stage->space.spins;
    for (int slot = 0; slot <= n; slot++)
        EACH_SHARE(other, stride) {
            const int j = NAMED(spin_in_slot)(other), i = slot == n ? j : NAMED(spin_in_slot)(slot);
            copy[slot * stride + other] = other < n && other != slot ? (Scalar)t->input[i * n + j] : 0;
        }
}

// The factors of those fields, for a spin that is up. The lower fields change sign with all bits of their row.
INLINE Scalar *NAMED(lower_factor)(const RateSource *r, int row, int slot) {
    return r->lower_factors + NAMED(in_lower_table)(r, row, slot);
}

INLINE Scalar *NAMED(upper_factor)(const RateSource *r, int row, int slot, bool is_down) {
    return r->upper_factors + ((2 * row + is_down) * r->stride + slot);
}

// In floats, a GPU's exponential is one instruction, and its shared memory is dear.
INLINE bool NAMED(has_factor_tables)(void) { return SLOTS_IN_LANES || IN_DOUBLES; }

// ---- What the spins that are not held give an item ----

// Of the spins that are not held, on those in the slots from `slot`.
INLINE Slots NAMED(outer_fields)(const RateSource *r, int place, int slot) {
    return *(const Slots *)NAMED(lower_field)(r, place & ((1 << LOWER_BITS) - 1), slot) +
           *(const Slots *)NAMED(upper_field)(r, place >> LOWER_BITS, slot);
}

// Of the spins that are not held, among themselves and in the external field.
INLINE Scalar NAMED(outer_gain)(const RateSource *r, int place) {
    const int lower = place & ((1 << LOWER_BITS) - 1), upper = place >> LOWER_BITS;
    Scalar gain = *NAMED(upper_field)(r, upper, r->spins);
    EACH_UNROLLED(bit, LOWER_BITS) {
        if (bit >= r->patch.bits) break;
        const int slot = HELD_SPINS + bit_of_number(&r->patch, bit);
        const Scalar field = *NAMED(upper_field)(r, upper, slot) + *NAMED(lower_field)(r, lower, slot) / 2;
        gain += NAMED(spin_of)((Index)lower >> bit) * field;
    }
    return gain;
}

INLINE Slots NAMED(factors_of_fields)(const RateSource *r, Slots field, bool is_down) {
    const Slots exponent = (is_down ? r->cost : -r->cost) * field;
#if SLOTS_IN_LANES
    return POWER(exponent);
#else
    return POWER(OF_LANES(splat)(exponent))[0];
#endif
}

INLINE Slots NAMED(outer_factors)(const RateSource *r, int place, int slot, bool is_down) {
    if (!NAMED(has_factor_tables)()) return NAMED(factors_of_fields)(r, NAMED(outer_fields)(r, place, slot), is_down);
    const int lower = (is_down ? ~place : place) & ((1 << NAMED(bits_in_lower)(r)) - 1);
    return *(const Slots *)NAMED(lower_factor)(r, lower, slot) *
           *(const Slots *)NAMED(upper_factor)(r, place >> LOWER_BITS, slot, is_down);
}

// A CPU works these out for all slots as it begins an item, and a GPU for each as it comes to it.
#if SLOTS_IN_LANES
INLINE void NAMED(begin_coupled_item)(const RateSource *r, const Item *item) {
    const uint64_t down = (uint64_t)item->number << HELD_SPINS;
    EACH_UNROLLED(group, (MAX_SPINS + LANES - 1) / LANES) {
        const int first = group * LANES;
        if (first >= HELD_SPINS && first >= r->spins) break;
        const Vector if_up = NAMED(outer_factors)(r, item->place, first, false),
                     if_down = NAMED(outer_factors)(r, item->place, first, true);
        *(Vector *)(r->at_hand->factor + first) = OF_LANES(select_by_bits)(down >> first, if_down, if_up);
        if (first >= HELD_SPINS) continue;
        *(Vector *)(r->at_hand->if_down + first) = if_down;
        *(Vector *)(r->at_hand->field + first) = NAMED(outer_fields)(r, item->place, first);
    }
    keep_in_memory(r->at_hand);
}

INLINE Scalar NAMED(field_on_held)(const RateSource *r, int place, int slot) {
    return (void)place, r->at_hand->field[slot];
}

INLINE Scalar NAMED(outer_factor)(const RateSource *r, int place, Flip flip, bool is_down) {
    return (void)place, ((flip.is_held & is_down) ? r->at_hand->if_down : r->at_hand->factor)[flip.slot];
}
#else
INLINE void NAMED(begin_coupled_item)(const RateSource *r, const Item *item) { (void)r, (void)item; }
INLINE Scalar NAMED(field_on_held)(const RateSource *r, int place, int slot) {
    return NAMED(outer_fields)(r, place, slot);
}

INLINE Scalar NAMED(outer_factor)(const RateSource *r, int place, Flip flip, bool is_down) {
    return NAMED(outer_factors)(r, place, flip.slot, is_down);
}
#endif

// ---- Making the tables ----

INLINE Vector NAMED(held_field)(const RateSource *r, int is_odd, int k, int slot) {
    Vector field = OF_LANES(splat)(0);
    EACH_UNROLLED(held, HELD_SPINS) field += *NAMED(coupling)(r, slot, held) * NAMED(held_spin)(r, is_odd, k, held);
    return field;
}

INLINE void NAMED(tabulate_held)(const RateSource *r, Tile *t) {
    EACH_SHARE(entry, r->spins * 2 * LEAN_RUN) {
        const int is_odd = entry % 2, k = entry / 2 % LEAN_RUN, slot = entry / (2 * LEAN_RUN);
        Vector field = NAMED(held_field)(r, is_odd, k, slot);
        EACH_UNROLLED(held, HELD_SPINS)
            if (slot == held) field *= NAMED(held_spin)(r, is_odd, k, held);
        const Vector factor = POWER(-r->cost * field);
        NAMED(held_factor)(r, slot, is_odd, false)[k * RATE_VARIANTS] = factor;
        NAMED(held_factor)(r, slot, is_odd, true)[k * RATE_VARIANTS] = (Scalar)1 / factor;
    }
    EACH_SHARE(entry, 2 * LEAN_RUN) {
        const int is_odd = entry % 2, k = entry / 2;
        Vector twice = OF_LANES(splat)(0);
        EACH_UNROLLED(held, HELD_SPINS)
            twice += NAMED(held_spin)(r, is_odd, k, held) * NAMED(held_field)(r, is_odd, k, held);
        r->held_gain[entry] = twice / (Scalar)2;
    }
}

// The spins that an upper row stands for, by the bits of a number, or else 0. The bit after the last is the fixed spin.
INLINE Scalar NAMED(upper_spin)(Index number, Index in_lower, int bit) {
    return in_lower >> bit & 1 ? 0 : NAMED(spin_of)(number >> bit);
}

INLINE void NAMED(tabulate_fields)(const RateSource *r, Tile *t) {
    const int lower_bits = NAMED(bits_in_lower)(r), upper_bits = NAMED(bits_in_upper)(r);
    const int outer_spins = r->spins - HELD_SPINS;
    const Index in_lower = number_at(&r->patch, (1 << lower_bits) - 1) ^ r->patch.base;
    EACH_SHARE(entry, NAMED(slot_groups)(r) << lower_bits) {
        const int row = entry & ((1 << lower_bits) - 1), slot = (entry >> lower_bits) * SLOTS;
        Slots field = {0};
        EACH_UNROLLED(bit, LOWER_BITS)
            if (bit < lower_bits)
                field += NAMED(spin_of)((Index)row >> bit) *
                         *(const Slots *)NAMED(coupling)(r, HELD_SPINS + bit_of_number(&r->patch, bit), slot);
        *(Slots *)NAMED(lower_field)(r, row, slot) = field;
    }
    EACH_SHARE(entry, NAMED(slot_groups)(r) << upper_bits) {
        const int row = entry & ((1 << upper_bits) - 1), slot = (entry >> upper_bits) * SLOTS;
        const Index number = number_at(&r->patch, row << LOWER_BITS);
        Slots field = *(const Slots *)NAMED(coupling)(r, r->spins, slot);
        EACH_OF_FEW(bit, outer_spins)
            field +=
                NAMED(upper_spin)(number, in_lower, bit) * *(const Slots *)NAMED(coupling)(r, HELD_SPINS + bit, slot);
        *(Slots *)NAMED(upper_field)(r, row, slot) = field;
    }
    team_sync(t);
    EACH_SHARE(row, 1 << upper_bits) {
        const Index number = number_at(&r->patch, row << LOWER_BITS);
        Scalar twice = 0;
        EACH_OF_FEW(bit, outer_spins) {
            const int slot = HELD_SPINS + bit;
            twice += NAMED(upper_spin)(number, in_lower, bit) *
                     (*NAMED(upper_field)(r, row, slot) + *NAMED(coupling)(r, r->spins, slot));
        }
        *NAMED(upper_field)(r, row, r->spins) = twice / 2;
    }
    team_sync(t);
}

INLINE void NAMED(tabulate_factors)(const RateSource *r, Tile *t) {
    const int lower_bits = NAMED(bits_in_lower)(r), upper_bits = NAMED(bits_in_upper)(r) + 1; // with the sign
    EACH_SHARE(entry, NAMED(slot_groups)(r) << lower_bits) {
        const int row = entry & ((1 << lower_bits) - 1), slot = (entry >> lower_bits) * SLOTS;
        *(Slots *)NAMED(lower_factor)(r, row, slot) =
            NAMED(factors_of_fields)(r, *(const Slots *)NAMED(lower_field)(r, row, slot), false);
    }
    EACH_SHARE(entry, NAMED(slot_groups)(r) << upper_bits) {
        const int row = (entry & ((1 << upper_bits) - 1)) / 2, slot = (entry >> upper_bits) * SLOTS;
        *(Slots *)NAMED(upper_factor)(r, row, slot, entry % 2) =
            NAMED(factors_of_fields)(r, *(const Slots *)NAMED(upper_field)(r, row, slot), entry % 2);
    }
    team_sync(t);
}

INLINE void NAMED(tabulate_couplings)(const RateSource *r, Tile *t) {
    NAMED(tabulate_held)(r, t);
    NAMED(tabulate_fields)(r, t);
    if (NAMED(has_factor_tables)()) NAMED(tabulate_factors)(r, t);
}

// ---- What rates.h asks for ----

// Of a flip's ratios.
typedef struct {
    const Vector *held;
    Scalar if_up, if_down; // the outer factor, by the spin that flips. Spin 0 is taken as in an even item
} Factors;

INLINE Factors NAMED(factors_of_flip)(const RateSource *r, const Item *item, Flip flip) {
    const bool is_down = flip.is_down | ((flip.slot == 0 && flip.is_held) & item->is_odd);
    Factors x = {NAMED(held_factor)(r, flip.slot, item->is_odd, flip.is_down),
                 NAMED(outer_factor)(r, item->place, flip, is_down), 0};
    if (flip.is_held) x.if_down = NAMED(outer_factor)(r, item->place, flip, !is_down);
    return x;
}

INLINE void NAMED(coupled_ratio)(const RateSource *r, const Factors *x, Flip flip, int k, Vector factor[2]) {
    factor[0] = x->held[k * RATE_VARIANTS];
    factor[1] = OF_LANES(splat)(x->if_up);
    if (flip.is_held)
        factor[1] =
            OF_LANES(select)(NAMED(held_spin)(r, 0, k, flip.slot) > (Scalar)0, factor[1], OF_LANES(splat)(x->if_down));
}

// The terms of an item's gains.
typedef struct {
    Vector shared, of_first;
    Scalar of_run[LEAN_RUN];
} Gains;

INLINE Gains NAMED(gains_of_item)(const RateSource *r, const Item *item) {
    Gains x;
    x.shared = OF_LANES(splat)(NAMED(outer_gain)(r, item->place));
    EACH_UNROLLED(bit, LANE_BITS) x.shared += NAMED(field_on_held)(r, item->place, 1 + bit) * NAMED(spin_of_lanes)(bit);
    x.of_first = NAMED(field_on_held)(r, item->place, 0) * NAMED(spin_of)((Index)item->is_odd) * r->first_spin;
    x.of_run[0] = 0;
    EACH_UNROLLED(bit, LEAN_RUN_BITS) {
        const Scalar field = NAMED(field_on_held)(r, item->place, 1 + LANE_BITS + bit);
        EACH_UNROLLED(k, 1 << bit) x.of_run[k + (1 << bit)] = x.of_run[k] - field, x.of_run[k] += field;
    }
    return x;
}

INLINE Vector NAMED(coupled_gain)(const RateSource *r, const Item *item, const Gains *x, int k) {
    return (parity((Index)k) ? x->shared - x->of_first : x->shared + x->of_first) + x->of_run[k] +
           (r->held_gain + item->is_odd)[2 * k];
}
