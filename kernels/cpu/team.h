// What a pass body sees of the CPU: a team of one thread, which runs a tile from end to end.
#pragma once
#include "base/batch.h"
#include "base/philox.h"
#include "cpu/scratch.h"
#include "cpu/vectors.h"

#define SAMPLES_IN_LANES 1 // of an interleaved elimination
#define SLOTS_IN_LANES 1   // see lean/couplings.h
enum {
    LEAN_RUN_BITS = CPU_LEAN_RUN_BITS,
    LEAN_RUN_SHIFT = 0,
    RUN = CPU_RUN(VECTOR_BYTES), // of the stencil
    HALVES_HELD = 2,             // of a black block
    AHEAD = 32,                  // vectors by which a buffered pass prefetches
    MASKED_SUMS = S_LANES,       // by basin, that one sweep keeps in registers
    DOUBLING_BITS = 7,           // of a block of energies
    MOST_MASKED_BASINS = 3 * MASKED_SUMS,
};

typedef struct {
    svec *buffer;
    double *bins;
    int copies; // of each bin, so that neighbouring states need not wait for each other's sums
} Team;

#include "base/tile.h"

#define team_rank(t) ((void)(t), 0)
#define team_size(t) 1
#define team_sync(t) ((void)(t))
#define forget_addresses(t) ((void)(t))
#define team_sum(t, x) (x)
#define sum_for_all(t, x) (x)
#define other_half(x, h, threads) ((void)(threads), (x)[!(h)])
#define team_greatest(t, x) (x)
#define prefetch(address) __builtin_prefetch(address)

INLINE int take_ticket(int *counter) { return __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED); }

INLINE void keep_greatest(uint64_t *greatest, uint64_t x) {
    uint64_t seen = __atomic_load_n(greatest, __ATOMIC_RELAXED);
    while (x > seen && !__atomic_compare_exchange_n(greatest, &seen, x, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
}

INLINE void random_words(uint32_t word[4], size_t place, int draw) {
    word[0] = (uint32_t)place, word[1] = 3, word[2] = (uint32_t)draw, word[3] = 0;
    philox(word, 0);
}

INLINE void add_to_bin(Tile *t, int bin, int lane, double value) {
    t->team.bins[bin * t->team.copies + (lane & (t->team.copies - 1))] += value;
}

// Every thread of the team has `count` shares, of which it adds the first `used` to bins that lie `stride` apart.
INLINE void add_to_bins_together(Tile *t, int first, int stride, const Step *share, int count, int used) {
    EACH_UNROLLED(i, count)
        if (i < used) add_to_bin(t, first + i * stride, 0, share[i]);
}

// Terms wait here until there are many, so that no branch depends on a mask.
enum { PENDING_TERMS = 1024 };
typedef struct {
    int count;
    _Alignas(ivec) StepBits bin[PENDING_TERMS + (MAX_SPINS + 2) * S_LANES];
    Step value[PENDING_TERMS + (MAX_SPINS + 2) * S_LANES];
} Pending;

INLINE void begin_pending(Pending *pending) { pending->count = 0; }

INLINE void add_to_bins_where(Tile *t, Pending *pending, ivec mask, ivec bin, svec value) {
    (void)t;
    pending->count += store_where(mask, bin, value, pending->bin + pending->count, pending->value + pending->count);
}

INLINE void flush_pending(Tile *t, Pending *pending, bool last) {
    const int count = pending->count;
    if (count < PENDING_TERMS && !last) return;
    double *bins = t->team.bins;
    const int copy_bits = __builtin_ctz(t->team.copies), whole = count - count % S_LANES;
    const ivec copy = i_lane() & (t->team.copies - 1);
    for (int first = 0; first < whole; first += S_LANES) {
        ivec *place = (ivec *)(pending->bin + first);
        *place = *place << copy_bits | copy;
    }
    for (int first = 0; first < whole; first += S_LANES)
        EACH_LANE(l, S_LANES) bins[pending->bin[first + l]] += pending->value[first + l];
    for (int i = whole; i < count; i++) add_to_bin(t, (int)pending->bin[i], i, pending->value[i]);
    pending->count = 0;
}
