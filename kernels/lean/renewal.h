// Computes the level and the residual afresh from f.
// The operator on f itself, in its two parts: the base, which is spread over the states in r, and g. So tightly bound
// states keep their tiny differences at any barrier. See precisions.h.

// A proof wants the mode on every state, in doubles.
INLINE void NAMED(store_mode)(const Stage *stage, Tile *t, const RateSource *r, Index v, Vector red, Vector black) {
    Vector *mode = (Vector *)mode_vector(stage, t, t->sample->found), f[2] = {red, black};
    NAMED(to_common_colours)(r, f);
    mode[v] = f[RED];
    mode[v + cube_pairs(&stage->space) / LANES] = f[BLACK];
}

// Leaves the black states' values in two parts, in y and t.
INLINE void NAMED(renew_black_states)(const Stage *stage, Tile *t, bool is_plain) {
    const RateSource r = NAMED(open_rates)(stage, t, low_patch(stage, t, LANES), false, is_plain);
    const Floats *base = (const Floats *)colour_residual(stage, t, RED), *g = ARRAY(Floats, lean.g);
    const Neighbours red = {TWO_PARTS_AROUND, base, g, NULL, (float)t->sample->sign, 0};
    Sum sums[BLACK_SUMS];
    EACH_UNROLLED(i, BLACK_SUMS) sums[i] = NO_SUM;
    EACH_SHARE(place, patch_items(&r.patch)) {
        const Item item = NAMED(item_at)(&r, place, BLACK, 2);
        Edges e = NAMED(no_edges)();
        NAMED(load_run)(e.own, base, item.v);
        NAMED(add_main_edges)(&e, &r, &item, &red);
        forget_addresses(t);
        const Scalar shift = (Scalar)t->sample->lean.shift;
        Terms terms[LEAN_RUN];
        EACH_OF_ITEM(k) {
            const Index v = item.v + place_in_run(k);
            const Solution x = NAMED(solve_black)(&r, &item, &e, k, shift);
            terms[k] = NAMED(black_terms)(&r, &e, k, &x);
            const Vector own = WIDEN(e.own[k]);
            const Floats rounded = NARROW(own + x.change);
            ARRAY(Floats, lean.y)[v] = rounded;
            ARRAY(Floats, lean.t)[v] = NARROW((own - WIDEN(rounded)) + x.change);
            if (IN_DOUBLES && proves(stage)) NAMED(store_mode)(stage, t, &r, v, own + WIDEN(g[v]), own + x.change);
        }
        const Weighing blacks = NAMED(weighing)(&r, &item), reds = NAMED(other_colour)(blacks);
        EACH_OF_ITEM(k) NAMED(add_black_terms)(sums, &terms[k], NAMED(weight_in)(&r, &blacks, k));
        EACH_OF_ITEM(k) NAMED(add_red_terms)(sums, &r, &reds, k, WIDEN(e.own[k]), WIDEN(g[item.v + place_in_run(k)]));
    }
    NAMED(put_totals)(stage, t, sums, BLACK_SUMS);
}

// Leaves (L - sigma w) f over w, on the red states, in r.
INLINE void NAMED(renew_red_states)(const Stage *stage, Tile *t, bool is_plain) {
    const RateSource r = NAMED(open_rates)(stage, t, low_patch(stage, t, LANES), false, is_plain);
    Floats *base = (Floats *)colour_residual(stage, t, RED);
    const Neighbours black = {TWO_PARTS, ARRAY(Floats, lean.y), ARRAY(Floats, lean.t), NULL, (float)t->sample->sign, 0};
    const Scalar shift = (Scalar)t->sample->lean.shift;
    EACH_SHARE(place, patch_items(&r.patch)) {
        const Item item = NAMED(item_at)(&r, place, RED, 0);
        Edges e = NAMED(no_edges)();
        NAMED(load_run)(e.own, base, item.v);
        NAMED(load_run)(e.own_rest, ARRAY(Floats, lean.g), item.v);
        NAMED(add_main_edges)(&e, &r, &item, &black);
        EACH_OF_ITEM(k)
        base[item.v + place_in_run(k)] = NARROW(-e.flow[k] - shift * (WIDEN(e.own[k]) + WIDEN(e.own_rest[k])));
    }
}
