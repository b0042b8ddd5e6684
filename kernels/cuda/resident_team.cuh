// The team of a resident kernel: a block has a whole sample, and the start of its slab in shared memory.
// Each warp is a part of a sum, so that no pass needs a barrier of its own.
#pragma once
#include <climits>

#include "base/real.h"
#include "base/stage.h"
#include "cuda/exact_sums.cuh"
#include "cuda/vectors.cuh"

extern __shared__ Pack<float> dynamic_shared[];

#ifdef REAL_IS_FLOAT
#define BINS SignedFloatSums
#else
#define BINS ExactSums
#endif

struct Team {
    int rank, size;
    char *const *addresses; // of the layout's arrays, in whichever memory each lies
    svec *buffer;           // unused: a block has no far passes
    BINS bins;
    bool measuring;
    Step *warp_sums; // by basin
};

// The small arrays are known to be in shared memory, which has shorter addresses.
#define ARRAY(type, name)                                                                                              \
    ((type *)(offsetof(Layout, name) < sizeof(Layout::small) ? (char *)dynamic_shared + (unsigned)stage->at.name       \
                                                             : ADDRESS(name, 0)))
#define EITHER_ARRAY(type, name, which) ((void)stage, (type *)ADDRESS(name, which))
#define ADDRESS(name, index) t->team.addresses[offsetof(Layout, name) / sizeof(size_t) + (index)]
#define HAS_ADDRESS_TABLE 1
#define HAS_NEAR_ELIMINATION 1
#define team_part(t) (int)((unsigned)(t)->team.rank / WARP)
#define team_parts(stage) (int)((unsigned)(stage)->residence.threads / WARP)
#define rank_in_part(t) (int)((unsigned)(t)->team.rank % WARP)
#define team_sum_each warp_sum_each

#include "cuda/team.cuh"

// Beyond 32 basins, masked sums take more instructions than scattered ones.
enum { MASKED_SUMS = 8, MOST_MASKED_BASINS = HAS_FEW_NODES ? INT_MAX : 32 };
#define HAS_ONE_MASKED_SWEEP 1

template <typename T> INLINE T team_sum(const Tile *t, T x) { return warp_sum(t, x); }
INLINE double team_greatest(const Tile *t, double x) { return warp_greatest(t, x); }

// The bins are those of the basins, in order.
INLINE void add_to_bins_together(Tile *t, int first, int stride, Step *share, int count, int used) {
    const Step sum = warp_sum_each(t, share, count);
    if (rank_in_part(t) < used) t->team.warp_sums[(first >> (stride - 1)) + rank_in_part(t)] = sum;
}
