// Operations on vectors of floats (f), doubles (d) and integers of the same widths (i, l), lane by
// lane. A back end that has a better form of one defines it as a macro first.
#pragma once
#include <math.h>
#include <stdint.h>
#include <string.h>

enum {
    F_LANES = VECTOR_BYTES / 4,
    D_LANES = VECTOR_BYTES / 8,
    D_LANE_BITS = D_LANES == 8 ? 3 : D_LANES / 2,
    F_LANE_BITS = D_LANE_BITS + 1,
};

#define EACH_UNROLLED(i, count)                                                                                        \
    UNROLL                                                                                                             \
    for (int i = 0, i##_end = (count); i < i##_end; i++)
#define EACH_LANE EACH_UNROLLED
#define RETURN_LANES(type, value)                                                                                      \
    type result = {0};                                                                                                 \
    EACH_LANE(l, (int)(sizeof result / sizeof result[0])) result[l] = (value);                                         \
    return result
#define RETURN_AS(type, x)                                                                                             \
    type result;                                                                                                       \
    memcpy(&result, &(x), sizeof result);                                                                              \
    return result

INLINE fvec f_splat(float x) { RETURN_LANES(fvec, x); }
INLINE dvec d_splat(double x) { RETURN_LANES(dvec, x); }
INLINE ivec i_splat(int32_t x) { RETURN_LANES(ivec, x); }
INLINE ivec i_lane(void) { RETURN_LANES(ivec, l); }
INLINE lvec l_lane(void) { RETURN_LANES(lvec, l); }

INLINE ivec f_bits(fvec x) { RETURN_AS(ivec, x); }
INLINE fvec f_from_bits(ivec x) { RETURN_AS(fvec, x); }
INLINE lvec d_bits(dvec x) { RETURN_AS(lvec, x); }
INLINE dvec d_from_bits(lvec x) { RETURN_AS(dvec, x); }

// Masks are what comparisons give: all ones where true.
#ifndef i_select
INLINE ivec i_select(ivec mask, ivec yes, ivec no) { return (mask & yes) | (~mask & no); }
INLINE lvec l_select(lvec mask, lvec yes, lvec no) { return (mask & yes) | (~mask & no); }
#endif
INLINE fvec f_select(ivec mask, fvec yes, fvec no) { return f_from_bits(i_select(mask, f_bits(yes), f_bits(no))); }
INLINE dvec d_select(lvec mask, dvec yes, dvec no) { return d_from_bits(l_select(mask, d_bits(yes), d_bits(no))); }

INLINE dvec d_abs(dvec x) { return d_from_bits(d_bits(x) & INT64_MAX); }
INLINE dvec d_unaligned(const double *x) { RETURN_LANES(dvec, x[l]); }

#ifndef f_min
INLINE fvec f_min(fvec x, fvec y) { return f_select(x < y, x, y); }
INLINE fvec f_max(fvec x, fvec y) { return f_select(x > y, x, y); }
#endif

#ifndef d_min
INLINE dvec d_min(dvec x, dvec y) { return d_select(x < y, x, y); }
INLINE dvec d_max(dvec x, dvec y) { return d_select(x > y, x, y); }
INLINE ivec i_max(ivec x, ivec y) { return i_select(x > y, x, y); }
INLINE fvec f_sqrt(fvec x) { RETURN_LANES(fvec, sqrtf(x[l])); }
INLINE dvec d_sqrt(dvec x) { RETURN_LANES(dvec, sqrt(x[l])); }
INLINE fvec f_narrow(const dvec *x) { RETURN_LANES(fvec, (float)x[l / D_LANES][l % D_LANES]); }
INLINE dvec d_widen(fvec x, int half) { RETURN_LANES(dvec, x[half * D_LANES + l]); }
INLINE bool l_any(lvec x) {
    int64_t any = 0;
    EACH_LANE(l, D_LANES) any |= x[l];
    return any != 0;
}
#endif

// The least of two values that are not negative.
#ifndef d_lighter
#define d_lighter d_min
INLINE double lighter(double x, double y) { return x < y ? x : y; }
#endif

#ifndef i_labels
INLINE ivec i_labels(const uint16_t *label) { RETURN_LANES(ivec, label[l]); }
#endif

#ifndef f_lookup
// The table has `size` entries, padded to two whole vectors.
INLINE fvec f_lookup(const float *table, int size, ivec index) {
    (void)size;
    RETURN_LANES(fvec, table[index[l]]);
}
#endif

// Lane l takes lane l ^ turn.
#ifndef i_turn
INLINE ivec i_turn(ivec x, int turn) { RETURN_LANES(ivec, x[l ^ turn]); }
#endif
#ifndef d_turn
INLINE dvec d_turn(dvec x, int turn) { RETURN_LANES(dvec, x[l ^ turn]); }
#endif
INLINE fvec f_turn(fvec x, int turn) { return f_from_bits(i_turn(f_bits(x), turn)); }
INLINE fvec f_reverse(fvec x) { return f_turn(x, F_LANES - 1); }

INLINE float f_total(fvec x) {
    UNROLL
    for (int turn = F_LANES / 2; turn; turn /= 2) x += f_turn(x, turn);
    return x[0];
}

INLINE double d_total(dvec x) {
    UNROLL
    for (int turn = D_LANES / 2; turn; turn /= 2) x += d_turn(x, turn);
    return x[0];
}

INLINE double d_greatest(dvec x) {
    UNROLL
    for (int turn = D_LANES / 2; turn; turn /= 2) x = d_max(x, d_turn(x, turn));
    return x[0];
}

// array[index], in loops where the address is much of the work.
#ifndef entry_at
#define entry_at(array, index) (array)[index]
#endif

// A running sum of float vectors, which `+=` adds to. Only its total is wanted, so a back end may keep just that.
#ifndef float_sum_total
typedef fvec FloatSum;
INLINE FloatSum no_float_sum(void) { return f_splat(0); }
#define float_sum_total f_total
#endif

#ifndef f_add_where
INLINE FloatSum f_add_where(FloatSum sum, ivec key, int wanted, fvec x) {
    return sum + f_select(key == wanted, x, f_splat(0));
}
#endif

// e^x to a few ulp, for |x| < 708.
INLINE dvec d_exp(dvec x) {
    const double round_to_integer = 0x1.8p52, ln2_high = 0x1.62e42feep-1, ln2_low = 0x1.a39ef35793c76p-33;
    const dvec rounded = x * 1.4426950408889634 + round_to_integer, power = rounded - round_to_integer;
    const dvec y = x - power * ln2_high - power * ln2_low;
    double coefficient = 1.0 / 6227020800.0; // 1 / 13!
    dvec sum = d_splat(coefficient);
    UNROLL
    for (int k = 13; k > 0; k--) sum = sum * y + (coefficient *= k);
    return sum * d_from_bits(((d_bits(rounded) + 1023) & 2047) << 52);
}
