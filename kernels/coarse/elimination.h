// Gaussian elimination of a Laplacian with no subtraction (Grassmann, Taksar and Heyman), so that the
// factors are accurate at any barrier. factor.h includes this once for each type `Number`: a Real, or
// a vector with a sample in each lane. AT(array, i) is entry i, and NAMED() tells the versions apart.

// work += sum_k c_k row_k, for `rows` rows from `first` that share their columns. Returns the leak they add.
INLINE Number NAMED(add_rows)(const Stage *stage, Tile *t, const Elimination *e, bool full, int first, int rows,
                              int position) {
    const FactorRow shared = row_of(&stage->pattern, first, full);
    int64_t start[ROWS_AT_ONCE];
    Number conductance[ROWS_AT_ONCE], leak = NUMBER(0);
    UNROLL
    for (int k = 0; k < rows; k++) {
        start[k] = row_start(&stage->pattern, first + k, full);
        conductance[k] = AT(e->factor, start[k] + position) * AT(e->pivot, first + k);
        leak += conductance[k] * AT(e->leak, first + k);
    }
    EACH_SHARE(j, position) {
        Number sum = AT(e->work, column_of(&shared, j));
        UNROLL
        for (int k = 0; k < rows; k++) sum += conductance[k] * AT(e->factor, start[k] + j);
        AT(e->work, column_of(&shared, j)) = sum;
    }
    return leak;
}

// What the later rows take from the diagonal of sparse row i.
INLINE Number NAMED(eliminated_part)(const Pattern *p, const Elimination *e, int i) {
    Number sum = NUMBER(0);
    for (int64_t at = p->row_run_start[i]; at < p->row_run_start[i + 1]; at++)
        for (int k = p->row_run[at].first; k <= p->row_run[at].last; k++) {
            const Number entry = AT(e->factor, p->row_start[k] + p->row_run[at].position);
            sum += entry * (entry * AT(e->pivot, k));
        }
    return sum;
}

// Each row goes from conductances to the probabilities of stepping to a lower node or to the ground.
// `plain` is NULL, or above 0 for a sample with plain pivots, whose leaks hold the whole diagonal.
INLINE void NAMED(factor_rows)(const Stage *stage, Tile *t, const Elimination *e, bool full, int from, int to,
                               const Number *plain) {
    const Pattern *p = &stage->pattern;
    const int nodes = e->nodes;
    for (int i = (to < nodes ? to : nodes) - 1; i >= from; i--) {
        const FactorRow row = row_of(p, i, full);
        const Number own_leak = AT(e->leak, i);
        Number leak = own_leak;
        EACH_SHARE(j, row.length) AT(e->work, column_of(&row, j)) = AT(e->factor, row.start + j);
        team_sync(t);
        const RowRun all_later_rows = {i + 1, nodes - 1, i};
        const int64_t row_runs_end = full ? 1 : p->row_run_start[i + 1];
        for (int64_t at = full ? 0 : p->row_run_start[i]; at < row_runs_end; at++) {
            const RowRun row_run = full ? all_later_rows : p->row_run[at];
            const int end = row_run.last < nodes ? row_run.last + 1 : nodes;
            int k = row_run.first;
            for (; k + ROWS_AT_ONCE <= end; k += ROWS_AT_ONCE)
                leak += NAMED(add_rows)(stage, t, e, full, k, ROWS_AT_ONCE, row_run.position);
            for (; k + 2 <= end; k += 2) leak += NAMED(add_rows)(stage, t, e, full, k, 2, row_run.position);
            if (k < end) leak += NAMED(add_rows)(stage, t, e, full, k, 1, row_run.position);
            team_sync(t);
        }
        Number pivot = leak, strongest = leak, anchor = NUMBER(-1);
        for (int j = 0; j < row.length; j++) {
            const Number conductance = AT(e->work, column_of(&row, j));
            pivot += conductance;
            anchor = SELECT(conductance > strongest, NUMBER(column_of(&row, j)), anchor);
            strongest = SELECT(conductance > strongest, conductance, strongest);
        }
        if (plain) pivot = SELECT(*plain > NUMBER(0), own_leak - NAMED(eliminated_part)(p, e, i), pivot);
        const Number inverse = NUMBER(1) / pivot;
        EACH_SHARE(j, row.length) AT(e->factor, row.start + j) = AT(e->work, column_of(&row, j)) * inverse;
        if (team_rank(t) == 0) {
            AT(e->pivot, i) = pivot;
            AT(e->inverse, i) = inverse;
            AT(e->leak, i) = leak * inverse;
            AT(e->anchor, i) = anchor;
        }
        team_sync(t);
    }
}

// Returns the negative pivots, and in `growth` how many times the rounding of one operation they may have moved the
// pole.
//
// With a negative leak a pivot can be small, and its row's probabilities far above 1. A lone entry does no harm, but
// several swell the rows that are left, and those may swell others as much again. A lenient count overlooks that, and
// each row's largest entry, which matters only to a far lighter node that is left at about the pole's rate.
// With plain pivots, the growth is the trace of |L| |D| |L^T| / pole w.
INLINE Number NAMED(count_rows)(const Stage *stage, Tile *t, const Elimination *e, Number plain, Number lenient,
                                Number pole, Number *growth) {
    Number negative = NUMBER(0), excess = NUMBER(0), trace = NUMBER(0);
    const bool is_any_plain = ANY(plain > NUMBER(0));
    EACH_SHARE(i, e->nodes) {
        const FactorRow row = row_of(&stage->pattern, i, false);
        const Number pivot = AT(e->pivot, i);
        Number largest = NUMBER(0), others = NUMBER(0) * AT(e->inverse, i); // NaN if the pivot was zero
        for (int j = 0; j < row.length; j++) {
            const Number size = SIZE(AT(e->factor, row.start + j));
            others += SELECT(size > largest, largest, size);
            largest = SELECT(size > largest, size, largest);
            if (is_any_plain) trace += size * (size * SIZE(pivot)) / AT(e->mass, column_of(&row, j));
        }
        if (is_any_plain) trace += SIZE(pivot) / AT(e->mass, i) + NUMBER(0) * others;
        const Number beyond_one = SELECT(others > NUMBER(0), others + largest - NUMBER(1), others);
        const Number swelling = SELECT(lenient > NUMBER(0), others, beyond_one);
        excess += SELECT(swelling < NUMBER(1), NUMBER(0), swelling);
        negative += SELECT(pivot < NUMBER(0), NUMBER(1), NUMBER(0));
    }
    const Number sum = TEAM_SUM(SELECT(plain > NUMBER(0), trace / pole, excess));
    *growth = SELECT(plain + lenient > NUMBER(0), sum, sum * sum);
    return TEAM_SUM(negative);
}

// Passes on the loads of `rows` rows from `first` that share their columns. Returns their part of load.x.
INLINE Number NAMED(pass_loads_on)(const Pattern *p, Tile *t, const Elimination *e, bool full, int first, int rows) {
    const FactorRow shared = row_of(p, first, full);
    Index start[ROWS_AT_ONCE];
    Number load[ROWS_AT_ONCE], load_times_x = NUMBER(0);
    EACH_UNROLLED(k, rows) {
        start[k] = (Index)row_start(p, first + k, full);
        load[k] = AT(e->x, first + k);
    }
    UNROLL
    for (int k = rows - 1; k >= 0; k--) {
        load_times_x += load[k] * (load[k] * AT(e->inverse, first + k));
        if (k < rows - 1) AT(e->x, first + k) = load[k];
        EACH_UNROLLED(below, k) load[below] += AT(e->factor, start[k] + shared.length + below) * load[k];
    }
    EACH_SHARE(j, shared.length) {
        Number sum = AT(e->x, column_of(&shared, j));
        EACH_UNROLLED(k, rows) {
            if (k % 2 == 0) PREFETCH(e->factor, start[0] - (Index)rows * j - k - FACTOR_AHEAD);
            sum += AT(e->factor, start[k] + j) * load[k];
        }
        AT(e->x, column_of(&shared, j)) = sum;
    }
    team_sync(t);
    return load_times_x;
}

// This thread's share of the sum of a row's probabilities times x - anchor.
INLINE Number NAMED(mean_difference)(Tile *t, const Elimination *e, const FactorRow *row, Number anchor) {
    Number sum[SIDE_BY_SIDE];
    EACH_UNROLLED(k, SIDE_BY_SIDE) sum[k] = NUMBER(0);
    int done = 0;
    for (; SIDE_BY_SIDE > 1 && done + SIDE_BY_SIDE <= row->length; done += SIDE_BY_SIDE)
        EACH_UNROLLED(k, SIDE_BY_SIDE) {
            if (k % 2 == 0) PREFETCH(e->factor, row->start + done + k + FACTOR_AHEAD);
            sum[k] += AT(e->factor, row->start + done + k) * (AT(e->x, column_of(row, done + k)) - anchor);
        }
    EACH_SHARE(j, row->length - done)
        sum[0] += AT(e->factor, row->start + done + j) * (AT(e->x, column_of(row, done + j)) - anchor);
    EACH_UNROLLED(k, SIDE_BY_SIDE - 1) sum[k + 1] += sum[k];
    return sum[SIDE_BY_SIDE - 1];
}

INLINE void NAMED(substitute)(const Elimination *e, int i, Number anchor, Number mean_difference, Number scale) {
    const Number own = AT(e->x, i) * scale * AT(e->inverse, i) * scale;
    AT(e->x, i) = anchor + (mean_difference + (own - AT(e->leak, i) * anchor));
}

// Solves in place in e->x, and returns load.x as a sum of positive terms. With `normalise`, x is divided by it.
INLINE Number NAMED(solve_rows)(const Stage *stage, Tile *t, const Elimination *e, bool full, bool normalise) {
    const int nodes = e->nodes;
    const Pattern *p = &stage->pattern;
    const int first_hanging = nodes - (full || SIDE_BY_SIDE == 1 ? 0 : p->hanging_rows);
    Number load_times_x = NUMBER(0);
    for (int i = nodes - 1; i >= first_hanging; i--) {
        const Number load = AT(e->x, i);
        load_times_x += load * (load * AT(e->inverse, i));
        AT(e->x, p->column[nodes - 1 - i]) += AT(e->factor, p->row_start[nodes] - nodes + i) * load;
    }
    for (int end = first_hanging, rows; end > 0; end -= rows) {
        rows = rows_alike(p, end, full);
        load_times_x += rows == ROWS_AT_ONCE ? NAMED(pass_loads_on)(p, t, e, full, end - ROWS_AT_ONCE, ROWS_AT_ONCE)
                        : rows == 2          ? NAMED(pass_loads_on)(p, t, e, full, end - 2, 2)
                                             : NAMED(pass_loads_on)(p, t, e, full, end - 1, 1);
    }
    // Scaling by halves keeps a load of 1e-150 over a pivot of 1e-300 in range.
    const Number scale = normalise ? NUMBER(1) / ROOT(load_times_x) : NUMBER(1);
    // Differences from the strongest neighbour make tightly bound nodes come out exactly equal.
    for (int i = 0; i < first_hanging; i++) {
        const FactorRow row = row_of(p, i, full);
        const Number anchor = NAMED(anchor_value)(e, i), sum = TEAM_SUM(NAMED(mean_difference)(t, e, &row, anchor));
        if (team_rank(t) == 0) NAMED(substitute)(e, i, anchor, sum, scale);
        team_sync(t);
    }
    for (int i = first_hanging; i < nodes; i++) {
        const Number above = AT(e->x, p->column[nodes - 1 - i]);
        const Number anchor = SELECT(AT(e->anchor, i) < NUMBER(0), NUMBER(0), above);
        NAMED(substitute)(e, i, anchor, AT(e->factor, p->row_start[nodes] - nodes + i) * (above - anchor), scale);
    }
    return load_times_x;
}

#undef Number
#undef NAMED
#undef AT
#undef NUMBER
#undef SELECT
#undef ANY
#undef SIZE
#undef ROOT
#undef TEAM_SUM
#undef PREFETCH
