// A thread's part in an elimination by tree levels. A block has a few threads for each slot of a bundle. Where samples
// are interleaved, each of those has a sample. Otherwise they share the slot's row. Whoever includes this first defines
// a team. Here that is all the block's threads that have the same sample.
#pragma once
#include "cuda/dense_solve.cuh"

#include "coarse/nodes.h"
#include "cuda/tree_fold.cuh"

// What a thread works on. One whose sample is not to be worked on has no nodes, and only comes to the barriers.
struct RowThread {
    Tile t;
    Elimination e;
    bool plain; // as the sample's plain_pivots
    int slot;
    int member, sharers;
    int block, blocks; // that share the present step of this sample
};

// A thread's sample in the batch.
struct Lane {
    int index;
    bool is_wanted;
};

INLINE int group_width(const Stage *stage) { return stage->width == 1 ? 1 : SLOT_THREADS; }

// `blocks` share each group of the selected samples.
INLINE Lane lane_of(const Stage *stage, const Batch *batch, int blocks) {
    const int listed = (int)(blockIdx.x / blocks * group_width(stage) + threadIdx.x % group_width(stage));
    const bool is_listed = listed < batch->active_count;
    const int index = batch->active[is_listed ? listed : batch->active_count - 1];
    return {index, is_listed && is_selected(batch, index)};
}

// Made anew for each step, or all that any step derives from it would be kept in registers.
INLINE RowThread row_thread_of(const Stage *stage, const Batch *batch, Lane lane, int blocks) {
    int thread = (int)threadIdx.x;
    __asm__ __volatile__("" : "+r"(lane.index), "+r"(thread));
    const int width = group_width(stage);
    RowThread h;
    h.t = tile_of(stage, batch, lane.index, lane.index);
    h.t.team.rank = thread / width;
    h.t.team.size = TREE_THREADS / width;
    h.e = elimination_of(stage, &h.t);
    if (!lane.is_wanted) h.e.nodes = 0;
    h.plain = h.t.sample->plain_pivots;
    h.slot = thread / SLOT_THREADS;
    h.sharers = SLOT_THREADS / width;
    h.member = thread % h.sharers;
    h.block = (int)(blockIdx.x % blocks);
    h.blocks = blocks;
    return h;
}

#define NODE(array, i) (*address_of(h->e.array, spread(&h->e, i)))
#define EACH_SHARE_OF_ROW(j, count) for (int j = h->member; j < (count); j += h->sharers)
#define EACH_NODE(node)                                                                                                \
    for (int node = h->block * h->t.team.size + h->t.team.rank; node < h->e.nodes; node += h->blocks * h->t.team.size)

// The value of the member whose number differs from this one's by an XOR.
INLINE double of_member(double x, int turn) {
    const unsigned sharer_mask = ((1U << SLOT_THREADS) - 1) << (threadIdx.x % WARP / SLOT_THREADS * SLOT_THREADS);
    return __shfl_xor_sync(sharer_mask, x, turn);
}

// Over the threads that share a row, for all of them.
INLINE double row_sum(const RowThread *h, double x) {
    for (int turn = 1; turn < h->sharers; turn *= 2) x += of_member(x, turn);
    return x;
}

// A thread's row in a bundle.
struct RowTask {
    bool has_row;
    int node, first, last, depth;
    FactorRow row;
    int outer; // columns before the panel's own
};

INLINE int bundles_of(const Stage *stage, int tree_level) {
    return stage->pattern.schedule.first_bundle[tree_level + 1] - stage->pattern.schedule.first_bundle[tree_level];
}

INLINE RowTask task_in(const Stage *stage, const RowThread *h, int tree_level, int index) {
    const Schedule &schedule = stage->pattern.schedule;
    const Bundle bundle = schedule.bundle[schedule.first_bundle[tree_level] + index];
    const bool has_row = h->slot < bundle.slots && h->e.nodes > 0;
    const Slot slot = schedule.slot[bundle.first_slot + (has_row ? h->slot : 0)];
    const FactorRow row = row_of(&stage->pattern, slot.row, false);
    return {has_row, slot.row, slot.first, slot.last, bundle.depth, row, row.length - (slot.row - slot.first)};
}

// Runs `body` on the tree level's bundles that fall to this block.
template <void body(const Stage *, RowThread *, const RowTask &)>
INLINE void for_bundles(const Stage *stage, RowThread *h, int tree_level) {
    for (int index = h->block; index < bundles_of(stage, tree_level); index += h->blocks)
        body(stage, h, task_in(stage, h, tree_level, index));
}
