// Operations on vectors of steps (s), doubles (d), integers of the same widths (i, l), and floats with as many lanes
// as doubles (h), lane by lane. A back end that has a better form of one defines it as a macro first.
#pragma once
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "base/real.h"

enum {
    S_LANES = VECTOR_BYTES / sizeof(Step),
    D_LANES = VECTOR_BYTES / 8,
    D_LANE_BITS = D_LANES == 8 ? 3 : D_LANES / 2,
    S_LANE_BITS = D_LANE_BITS + (S_LANES > D_LANES),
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

#ifndef s_splat
INLINE svec s_splat(Step x) { RETURN_LANES(svec, x); }
INLINE dvec d_splat(double x) { RETURN_LANES(dvec, x); }
#endif
INLINE ivec i_splat(StepBits x) { RETURN_LANES(ivec, x); }
INLINE ivec i_lane(void) { RETURN_LANES(ivec, l); }
INLINE lvec l_lane(void) { RETURN_LANES(lvec, l); }

INLINE ivec s_bits(svec x) { RETURN_AS(ivec, x); }
INLINE svec s_from_bits(ivec x) { RETURN_AS(svec, x); }
INLINE lvec d_bits(dvec x) { RETURN_AS(lvec, x); }
INLINE dvec d_from_bits(lvec x) { RETURN_AS(dvec, x); }

// Masks are what comparisons give: all ones where true.
#ifndef i_select
INLINE ivec i_select(ivec mask, ivec yes, ivec no) { return (mask & yes) | (~mask & no); }
INLINE lvec l_select(lvec mask, lvec yes, lvec no) { return (mask & yes) | (~mask & no); }
#endif
INLINE svec s_select(ivec mask, svec yes, svec no) { return s_from_bits(i_select(mask, s_bits(yes), s_bits(no))); }
INLINE dvec d_select(lvec mask, dvec yes, dvec no) { return d_from_bits(l_select(mask, d_bits(yes), d_bits(no))); }

INLINE dvec d_abs(dvec x) { return d_from_bits(d_bits(x) & INT64_MAX); }
INLINE dvec d_unaligned(const double *x) { RETURN_LANES(dvec, x[l]); }

#ifndef s_min
INLINE svec s_min(svec x, svec y) { return s_select(x < y, x, y); }
INLINE svec s_max(svec x, svec y) { return s_select(x > y, x, y); }
#endif

#ifndef d_min
INLINE dvec d_min(dvec x, dvec y) { return d_select(x < y, x, y); }
INLINE dvec d_max(dvec x, dvec y) { return d_select(x > y, x, y); }
INLINE svec s_sqrt(svec x) { RETURN_LANES(svec, sizeof(Step) == 4 ? sqrtf((float)x[l]) : (Step)sqrt(x[l])); }
INLINE dvec d_sqrt(dvec x) { RETURN_LANES(dvec, sqrt(x[l])); }
INLINE bool l_any(lvec x) {
    int64_t any = 0;
    EACH_LANE(l, D_LANES) any |= x[l];
    return any != 0;
}
#endif

#ifndef i_max
INLINE ivec i_max(ivec x, ivec y) { return i_select(x > y, x, y); }
#endif

#ifndef d_widen
INLINE dvec d_widen(hvec x) { RETURN_LANES(dvec, x[l]); }
INLINE hvec h_narrow(dvec x) { RETURN_LANES(hvec, (float)x[l]); }
#endif

// The least of two values that are not negative.
#ifndef s_lighter
#define s_lighter s_min
#endif
#ifndef d_lighter
#define d_lighter d_min
INLINE double lighter(double x, double y) { return x < y ? x : y; }
#endif

// array[index], in loops where the address is much of the work.
#ifndef entry_at
#define entry_at(array, index) (array)[index]
#endif

#ifndef i_labels
INLINE ivec i_labels(const uint16_t *label) { RETURN_LANES(ivec, label[l]); }
#endif

#ifndef s_look_up
INLINE svec s_gather(const Step *table, ivec index) { RETURN_LANES(svec, entry_at(table, (uint32_t)index[l])); }

// The entries for `count` vectors of labels, which are `stride` vectors apart. The table has `size` entries, padded to
// two whole vectors.
INLINE void s_look_up(svec *value, int count, const Step *table, int size, const uint16_t *label, int stride) {
    (void)size;
    EACH_UNROLLED(k, count) {
        value[k] = s_gather(table, i_labels(label + k * stride * S_LANES));
    }
}
#endif

INLINE svec s_lookup(const Step *table, int size, const uint16_t *label) {
    svec value;
    s_look_up(&value, 1, table, size, label, 1);
    return value;
}

// The labels of vector v.
INLINE const uint16_t *labels_of(const uint16_t *label, size_t v) { return label + v * S_LANES; }

// Stores the low 32 bits of each lane.
INLINE void i_store_words(uint32_t *word, ivec x) {
    if (sizeof(StepBits) == sizeof *word)
        *(ivec *)word = x;
    else
        EACH_LANE(l, S_LANES) word[l] = (uint32_t)x[l];
}

// Lane l takes lane l ^ turn.
#ifndef i_turn
INLINE ivec i_turn(ivec x, int turn) { RETURN_LANES(ivec, x[l ^ turn]); }
#endif
#ifndef d_turn
INLINE dvec d_turn(dvec x, int turn) { RETURN_LANES(dvec, x[l ^ turn]); }
#endif
#ifndef h_turn
INLINE hvec h_turn(hvec x, int turn) { RETURN_LANES(hvec, x[l ^ turn]); }
#endif
INLINE svec s_turn(svec x, int turn) { return s_from_bits(i_turn(s_bits(x), turn)); }
INLINE svec s_reverse(svec x) { return s_turn(x, S_LANES - 1); }

INLINE Step s_total(svec x) {
    UNROLL
    for (int turn = S_LANES / 2; turn; turn /= 2) x += s_turn(x, turn);
    return x[0];
}

INLINE Step s_greatest(svec x) {
    UNROLL
    for (int turn = S_LANES / 2; turn; turn /= 2) x = s_max(x, s_turn(x, turn));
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

// A running sum of vectors of steps or of doubles, which `+=` adds to. Only its total is wanted, so a back end may keep
// just that.
#ifndef step_sum_total
typedef svec StepSum;
INLINE StepSum no_step_sum(void) { return s_splat(0); }
#define step_sum_total s_total
typedef dvec DoubleSum;
INLINE DoubleSum no_double_sum(void) { return d_splat(0); }
#define double_sum_total d_total
static const Step ZERO_OR_ONE[] = {0, 1}; // a product takes no branch
INLINE StepSum add_if(StepSum sum, bool condition, svec x) { return sum + x * ZERO_OR_ONE[condition]; }
#endif

#ifndef s_add_where
INLINE StepSum s_add_where(StepSum sum, ivec key, int wanted, svec x) {
    return sum + s_select(key == wanted, x, s_splat(0));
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

// min(1, x y), for factors that are not negative.
#ifndef s_capped_product
INLINE svec s_capped_product(svec x, svec y) { return s_lighter(x * y, s_splat(1)); }
#endif
INLINE dvec d_capped_product(dvec x, dvec y) { return d_lighter(x * y, d_splat(1)); }

#if !defined(s_exp2) && !defined(STEP_IS_DOUBLE)
// 2^x for |x| <= 1/2, by the polynomial with the least relative error, 1e-7.
INLINE svec s_small_exp2(svec x) {
    const float coefficient[] = {0.00132647273F, 0.00967151305F, 0.0555073375F, 0.240222421F, 0.693146978F, 1};
    svec sum = s_splat(coefficient[0]);
    EACH_UNROLLED(k, 5) sum = sum * x + coefficient[k + 1];
    return sum;
}

// Beyond the range of floats, it is the nearer end of that, or else 0 or infinity.
INLINE svec s_exp2(svec x) {
#ifdef s_nearest_integer
    const svec power = s_nearest_integer(x);
    return s_times_power_of_two(s_small_exp2(x - power), power);
#else
    const float round_to_integer = 0x1.8p23F;
    x = s_min(s_max(x, s_splat(-125)), s_splat(125));
    const svec rounded = x + round_to_integer;
    return s_from_bits(s_bits(s_small_exp2(x - (rounded - round_to_integer))) + ((s_bits(rounded) & 511) << 23));
#endif
}
#endif
