// The team of an elimination by tiers. A block has a few threads for each slot of a bundle. Where samples are
// interleaved, each of those has a sample. Otherwise they are a crew, which shares the slot's row.
#pragma once
#include "cuda/exact_sums.cuh"
#include "cuda/gpu.h"
#include "cuda/vectors.cuh"

// The threads of the block that have the same sample.
struct Team {
    int rank, size;
    ExactSums bins; // unused, like the next: an elimination has no sums by node
    bool measuring;
};

#include "cuda/team.cuh"

enum { TIER_THREADS = BUNDLE_SLOTS * SLOT_THREADS };

// Folds the team's values in the order of their ranks. The result is valid in rank 0.
template <typename T, typename Combine> INLINE T team_fold(const Tile *t, T x, Combine combine) {
    __shared__ T of_thread[TIER_THREADS];
    const unsigned apart = TIER_THREADS / t->team.size;
    __syncthreads();
    of_thread[threadIdx.x] = x;
    __syncthreads();
    for (int rank = 1; t->team.rank == 0 && rank < t->team.size; rank++)
        x = combine(x, of_thread[threadIdx.x + rank * apart]);
    return x;
}

INLINE double team_sum(const Tile *t, double x) { return team_fold(t, x, cuda::std::plus<>()); }
INLINE double team_greatest(const Tile *t, double x) { return team_fold(t, x, Larger()); }

#include "coarse/nodes.h"

// What a thread works on. One whose sample is not to be worked on has no nodes, and only comes to the barriers.
struct Hand {
    Tile t;
    Elimination e;
    bool plain; // as the sample's plain_pivots
    int slot;
    int member, crew;
    int block, blocks; // that share the present step of this sample
};

#define NODE(array, i) (*address_of(h->e.array, spread(&h->e, i)))
#define EACH_OF_CREW(j, count) for (int j = h->member; j < (count); j += h->crew)
#define EACH_NODE(node)                                                                                                \
    for (int node = h->block * h->t.team.size + h->t.team.rank; node < h->e.nodes; node += h->blocks * h->t.team.size)

// The value of the member whose number differs from this one's by an XOR.
INLINE double of_member(double x, int turn) {
    const unsigned crew_mask = ((1U << SLOT_THREADS) - 1) << (threadIdx.x % WARP / SLOT_THREADS * SLOT_THREADS);
    return __shfl_xor_sync(crew_mask, x, turn);
}

// For all of the crew.
INLINE double crew_sum(const Hand *h, double x) {
    for (int turn = 1; turn < h->crew; turn *= 2) x += of_member(x, turn);
    return x;
}

// A thread's row in a bundle.
struct Task {
    bool has_row;
    int node, first, last, depth;
    FactorRow row;
    int outer; // columns before the panel's own
};

INLINE int bundles_of(const Stage *stage, int tier) {
    return stage->pattern.schedule.first_bundle[tier + 1] - stage->pattern.schedule.first_bundle[tier];
}

INLINE Task task_in(const Stage *stage, const Hand *h, int tier, int index) {
    const Schedule &schedule = stage->pattern.schedule;
    const Bundle bundle = schedule.bundle[schedule.first_bundle[tier] + index];
    const bool has_row = h->slot < bundle.slots && h->e.nodes > 0;
    const Slot slot = schedule.slot[bundle.first_slot + (has_row ? h->slot : 0)];
    const FactorRow row = row_of(&stage->pattern, slot.row, false);
    return {has_row, slot.row, slot.first, slot.last, bundle.depth, row, row.length - (slot.row - slot.first)};
}

// Runs `body` on the tier's bundles that fall to this block.
template <void body(const Stage *, Hand *, const Task &)>
INLINE void for_bundles(const Stage *stage, Hand *h, int tier) {
    for (int index = h->block; index < bundles_of(stage, tier); index += h->blocks)
        body(stage, h, task_in(stage, h, tier, index));
}
