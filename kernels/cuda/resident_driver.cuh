// Drives the CG of cg/cg.h within one block: a pass is its body and then a barrier.
#pragma once
#include <type_traits>

#include "cuda/resident.h"
#include "cuda/resident_team.cuh"

#include "cuda/bodies.cuh"

namespace {

enum { LAYOUT_ARRAYS = sizeof(Layout) / sizeof(size_t), SMALL_ARRAYS = sizeof(Layout::small) / sizeof(size_t) };

// What a block has in shared memory, beside the arrays.
struct BlockState {
    Sample sample;
    Outcome outcome;
    char *addresses[LAYOUT_ARRAYS];
    int index; // of its sample in the batch
};

struct Driver {
    const Stage *stage;
    const ResidentLaunch *launch;
    BlockState *block_state;
    int round;
    Phase phase; // that passes are meant for
    bool is_in_phase;
};

// The compiler then takes each for a new value. Sizes are below 2^32 here.
template <typename... Values> INLINE void forget(Values &...values) {
#ifdef __CUDA_ARCH__
    const auto forget_one = [](auto &value) {
        using Value = std::remove_reference_t<decltype(value)>;
        if constexpr (std::is_same_v<Value, double>) {
            asm volatile("" : "+d"(value));
        } else if constexpr (std::is_same_v<Value, float>) {
            asm volatile("" : "+f"(value));
        } else {
            unsigned word = (unsigned)value;
            asm volatile("" : "+r"(word));
            value = (Value)word;
        }
    };
    (forget_one(values), ...);
#else
    ((void)values, ...);
#endif
}

// Made anew for each pass. The compiler would otherwise keep all that any pass derives from it in registers, and spill.
INLINE Tile tile_for(const Driver *d, int threads) {
    Tile t = tile_of(d->stage, &d->launch->batch, d->block_state->index, (int)blockIdx.x);
    int rank = (int)threadIdx.x;
    forget(rank);
    t.sample = &d->block_state->sample;
    t.outcome = &d->block_state->outcome;
    t.team.addresses = d->block_state->addresses;
    t.team.rank = threads == 1 ? 0 : rank;
    t.team.size = threads;
    return t;
}

// The same for what a pass reads of the stage.
INLINE Stage stage_anew(const Driver *d) {
    Stage stage = *d->stage;
    LeanShape &lean = stage.lean;
    forget(stage.space.spins, stage.space.states, stage.space.folded, stage.pattern.nodes, stage.residence.threads);
    forget(stage.slope, stage.power, stage.tolerance, stage.inner_rate, lean.cost, lean.number_bits, lean.node_stride);
    RateTables &tables = lean.in_floats;
    forget(tables.stride, tables.held_gain, tables.lower, tables.upper, lean.in_doubles.stride);
    EACH_UNROLLED(i, SMALL_ARRAYS) forget(reinterpret_cast<size_t *>(&stage.at.small)[i]);
    lean.place_bits = lean.strip_bits = lean.number_bits;
    return stage;
}

INLINE Tile tile_for_block(const Driver *d) {
    __builtin_assume(d->stage->residence.threads >= WARP);
    return tile_for(d, d->stage->residence.threads);
}

// Only thread 0 ever changes the phase, so it alone may read it without a barrier first. Without `volatile`, the
// compiler would have every thread read it.
INLINE bool any_in(Driver *d, Phase phase) {
    d->phase = phase;
    const volatile int *present = &d->block_state->sample.phase;
    const bool seen = threadIdx.x == 0 && (phase == PHASE_ANY || *present == phase);
    return d->is_in_phase = __syncthreads_or(seen);
}

INLINE void follow(Driver *d, Phase phase) { any_in(d, phase); }

// On the block's first `threads`, while the others wait.
template <Pass pass, int threads> INLINE void run_on_few(Driver *d, Call call) {
    if (threadIdx.x < threads) {
        Tile t = tile_for(d, threads);
        const Stage stage = stage_anew(d);
        Body<pass>::run(&stage, &t, call);
    }
    any_in(d, d->phase);
}

template <Pass pass> INLINE void run_on_all(const Driver *d, Call call) {
    Tile t = tile_for_block(d);
    const Stage stage = stage_anew(d);
    Body<pass>::run(&stage, &t, call);
}

// The sums of exact_sums.cuh, in the spare shared memory if they fit.
template <Pass pass> INLINE void run_into_bins(const Driver *d, Call call) {
    const Stage anew = stage_anew(d), *stage = &anew;
    Tile tile = tile_for_block(d), *t = &tile;
    constexpr bool flows = Body<pass>::KIND == KIND_FLOWS;
    const int bins = flows ? flow_count(stage, t->sample->nodes) : t->sample->nodes;
    const unsigned end = (unsigned)stage->at.small.spare + (unsigned)bins * BINS::BYTES_A_BIN;
    const bool fits = end <= stage->at.small.spare + stage->spare_bytes && end <= d->launch->shared_bytes;
    t->team.bins = BINS::in(fits ? ARRAY(char, small.spare) : ARRAY(char, bins), bins, d->launch->precision);
    EACH_SHARE(bin, bins) t->team.bins.reset(bin, 0);
    __syncthreads();
    KEEP_ROLLED
    for (int sweep = 0; sweep < 2; sweep++) {
        t->team.measuring = sweep == 0;
        Body<pass>::run(stage, t, call);
        __syncthreads();
    }
    Real *total = flows ? ARRAY(Real, flows) : ARRAY(Real, small.sums);
    EACH_SHARE(bin, bins) total[bin] = t->team.bins.total(bin);
}

// Each warp leaves a sum for each basin, and those are added in order. A mirror image's label gets none.
template <Pass pass> INLINE void run_into_warp_sums(const Driver *d, Call call) {
    const Stage anew = stage_anew(d), *stage = &anew;
    Tile tile = tile_for_block(d), *t = &tile;
    const int mirror_bit = stage->space.folded, nodes = t->sample->nodes, basins = nodes >> mirror_bit;
    Step *warp_sums = ARRAY(Step, small.spare);
    t->team.mirror_bit = mirror_bit;
    t->team.warp_sums = warp_sums + (ptrdiff_t)(team_part(t) * basins);
    Body<pass>::run(stage, t, call);
    __syncthreads();
    EACH_SHARE(node, nodes) {
        Step sum = 0;
        for (int warp = 0; warp < team_parts(stage); warp++) sum += warp_sums[warp * basins + (node >> mirror_bit)];
        ARRAY(Real, small.sums)[node] = node & mirror_bit ? 0 : sum;
    }
}

template <Pass pass> INLINE void run_in_block(Driver *d, Call call) {
    constexpr PassKind kind = Body<pass>::KIND;
    if (!d->is_in_phase) return;
    if constexpr (kind >= KIND_SAMPLE) {
        run_on_few<pass, kind == KIND_SAMPLE ? 1 : WARP>(d, call);
    } else {
        if constexpr (pass == PASS_restrict_pairs)
            run_into_warp_sums<pass>(d, call);
        else if constexpr (kind == KIND_SUMS || kind == KIND_FLOWS)
            run_into_bins<pass>(d, call);
        else
            run_on_all<pass>(d, call);
        __syncthreads();
    }
}

#define FIRST_OF(first, ...) first
#define run(d, ...) run_in_block<FIRST_OF(__VA_ARGS__, 0)>(d, Call{__VA_ARGS__})

#include "cg/cg.h"

#undef run

// Says as constants what holds for every resident stage, so that the code for other stages falls away.
INLINE Stage with_constants(Stage stage, StageKind stage_kind) {
    stage.space.kind = SPACE_CUBE;
    stage.space.graph = {};
    stage.kind = stage_kind;
    stage.preconditioner = PRECONDITION_BASINS;
    stage.vectors = stage.counts_levels = stage.deflates = stage.merges = false;
    stage.levels = stage.tiles = stage.width = 1;
    stage.far_passes = stage.most_held = stage.lean.high_bits = 0;
    stage.lean.has_wide_links = false;
    stage.pins = {};
    return stage;
}

// Turns each offset of the layout into an address, in shared memory or in this block's slab.
INLINE void find_addresses(const ResidentLaunch &launch, char **addresses) {
    const size_t *offset = reinterpret_cast<const size_t *>(&launch.stage.at);
    char *slab = launch.batch.slabs + blockIdx.x * launch.stage.slab_bytes;
    for (unsigned i = threadIdx.x; i < LAYOUT_ARRAYS; i += blockDim.x) {
        char *memory = offset[i] < launch.shared_bytes ? reinterpret_cast<char *>(dynamic_shared) : slab;
        addresses[i] = memory + offset[i];
    }
}

// A block takes the next sample when it has finished one, as their iterations vary.
INLINE void solve_samples(const ResidentLaunch &launch, StageKind stage_kind) {
    __shared__ BlockState block_state;
    static_assert(sizeof block_state <= STATIC_SHARED_BYTES, "the launch must leave room for it");
    const Stage stage = with_constants(launch.stage, stage_kind);
    const bool is_leader = threadIdx.x == 0;
    find_addresses(launch, block_state.addresses);
    for (;;) {
        if (is_leader) block_state.index = atomicAdd(launch.taken, 1);
        __syncthreads();
        if (block_state.index >= launch.batch.count) return;
        if (is_leader) block_state.outcome = launch.batch.outcomes[block_state.index];
        Driver d = {&stage, &launch, &block_state};
        find_levels(&d, SCHEME_OF_STEPS);
        if (is_leader) launch.batch.outcomes[block_state.index] = block_state.outcome;
    }
}

} // namespace
