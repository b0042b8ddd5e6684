// Runs one pass on the sample that a block holds.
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
    int index;          // of its sample in the batch
    int last_iteration; // that the sample may take here
};
__shared__ BlockState block_state;
static_assert(sizeof block_state + 128 <= STATIC_SHARED_BYTES, "the launch must leave room for it, and for a sum");

constexpr bool IN_FLOATS = sizeof(Real) == sizeof(float);

// Says as constants what holds for every stage of this kernel, so that the code for other stages falls away.
INLINE Stage with_constants(Stage stage) {
    stage.space.kind = SPACE_CUBE;
    stage.space.graph = {};
    stage.question = QUESTION_LEVELS;
    stage.kind = IS_LEAN ? STAGE_LEAN : STAGE_RED_BLACK;
    stage.preconditioner = PRECONDITION_BASINS;
    stage.vectors = stage.counts_levels = false;
    stage.tiles = stage.width = 1;
    stage.far_passes = stage.lean.high_bits = 0;
    stage.lean.has_wide_links = false;
    stage.pins = {};
    if (IS_LEAN) stage.levels = 1, stage.deflates = stage.merges = false;
    if (IN_FLOATS || !IS_LEAN) stage.most_held = 0;
    if (HAS_PLAIN_RATES) stage.space.rule = RULE_METROPOLIS, stage.energy.kind = ENERGY_COUPLINGS;
    return stage;
}

// The lean iteration in floats is inlined, as its loops need the stage's values as constants and not in registers.
// Every other pass is a function, which a kernel has once however often it is run.
constexpr bool is_inlined(Pass pass) {
    return IN_FLOATS && (pass == PASS_first_sweep || pass == PASS_black_sweep || pass == PASS_renew_black ||
                         pass == PASS_renew_red || pass == PASS_plan_step || pass == PASS_red_sweep ||
                         pass == PASS_restrict_pairs || pass == PASS_lean_correction || pass == PASS_judge_sweeps);
}
template <Pass pass> constexpr bool IS_INLINED = is_inlined(pass);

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

// An inlined pass has it made anew. The compiler would otherwise keep all that any pass derives from it in registers,
// and spill.
template <Pass pass> INLINE Stage stage_for(const ResidentLaunch *launch) {
    Stage stage = with_constants(launch->stage);
    LeanShape &lean = stage.lean;
    if constexpr (IS_INLINED<pass>) {
        forget(stage.space.spins, stage.space.states, stage.space.folded, stage.pattern.nodes, stage.residence.threads);
        forget(stage.slope, stage.power, stage.tolerance, stage.inner_rate, lean.cost, lean.number_bits,
               lean.node_stride);
        RateTables &tables = lean.in_floats;
        forget(tables.stride, tables.held_gain, tables.lower, tables.upper, lean.in_doubles.stride);
        EACH_UNROLLED(i, SMALL_ARRAYS) forget(reinterpret_cast<size_t *>(&stage.at.small)[i]);
    }
    lean.place_bits = lean.strip_bits = lean.number_bits;
    __builtin_assume(stage.residence.threads >= WARP);
    return stage;
}

// For the block's first `threads`.
INLINE Tile tile_for(const Stage *stage, const Batch *batch, int threads) {
    Tile t = tile_of(stage, batch, block_state.index, 0);
    t.team.rank = (int)threadIdx.x;
    forget(t.team.rank);
    t.team.size = threads;
    t.team.addresses = block_state.addresses;
    t.sample = &block_state.sample;
    t.outcome = &block_state.outcome;
    return t;
}

// Each thread adds up one sum over the warps, which the first would otherwise do for all in turn.
INLINE void total_warps(const Stage *stage, Tile *t, bool are_exact) {
    EACH_SHARE(slot, stage->sums_per_part) {
        totals(stage, t, REAL_TOTALS)[slot].real = get_step_sum(stage, t, slot);
        if (are_exact) totals(stage, t, EXACT_TOTALS)[slot].exact = get_sum(stage, t, slot);
    }
    team_sync(t);
    t->totalled = true;
}

// On the block's first threads, while the others wait.
template <Pass pass> INLINE void run_on_few(const Stage *stage, Tile *t, Call call) {
    t->team.size = threads_for<pass>(t->sample, t->team.size);
    if (t->team.rank >= t->team.size) return;
    if (Body<pass>::KIND == KIND_SAMPLE) t->team.rank = 0;
    if (pass == PASS_judge_sweeps && IN_FLOATS)
        t->totalled = true; // by the correction
    else if (IS_INLINED<pass>)
        total_warps(stage, t, pass == PASS_plan_step && t->sample->lean.sweep == SWEEP_EXACT);
    Body<pass>::run(stage, t, call);
}

// Each warp has left a sum for each basin, and those are added in order. A mirror image's label gets none.
INLINE Step sum_of_warps(const Stage *stage, const Tile *t, int node) {
    const Step *of_warp = ARRAY(Step, small.spare) + (node >> stage->space.folded);
    Step sum = 0;
    EACH_OF_FEW(warp, team_parts(stage)) sum += of_warp[warp * MOST_WARP_SUMS];
    return (node & stage->space.folded) ? 0 : sum;
}

// The sums of exact_sums.cuh, in the spare shared memory. Those by pair of nodes may not fit there. The residual of a
// few basins needs none of that, as each warp sums it in its registers.
template <Pass pass> INLINE void run_into_bins(const ResidentLaunch *launch, const Stage *stage, Tile *t, Call call) {
    constexpr bool flows = Body<pass>::KIND == KIND_FLOWS;
    const int nodes = t->sample->nodes, bins = flows ? flow_count(stage, nodes) : nodes;
    const bool by_warps = pass == PASS_restrict_pairs && nodes >> stage->space.folded <= MOST_MASKED_BASINS;
    const unsigned end = (unsigned)stage->at.small.spare + (unsigned)bins * BINS::BYTES_A_BIN;
    const bool fits = !flows || (end <= stage->at.small.spare + stage->spare_bytes && end <= launch->shared_bytes);
    t->team.bins = BINS::in(fits ? ARRAY(char, small.spare) : ARRAY(char, bins), bins, launch->precision);
    t->team.warp_sums = ARRAY(Step, small.spare) + (ptrdiff_t)team_part(t) * MOST_WARP_SUMS;
    if (!by_warps) {
        EACH_SHARE(bin, bins) t->team.bins.reset(bin, 0);
        __syncthreads();
    }
    KEEP_ROLLED
    for (int sweep = by_warps; sweep < 2; sweep++) {
        t->team.measuring = sweep == 0;
        Body<pass>::run(stage, t, call);
        __syncthreads();
    }
    Real *total = flows ? ARRAY(Real, flows) : ARRAY(Real, small.sums);
    EACH_SHARE(bin, bins) total[bin] = by_warps ? sum_of_warps(stage, t, bin) : t->team.bins.total(bin);
}

template <Pass pass> INLINE void run_pass(const ResidentLaunch *launch, Call call) {
    constexpr PassKind kind = Body<pass>::KIND;
    const Stage stage = stage_for<pass>(launch);
    Tile t = tile_for(&stage, &launch->batch, stage.residence.threads);
    if constexpr (kind >= KIND_SAMPLE)
        run_on_few<pass>(&stage, &t, call);
    else if constexpr (kind == KIND_SUMS || kind == KIND_FLOWS)
        run_into_bins<pass>(launch, &stage, &t, call);
    else
        Body<pass>::run(&stage, &t, call);
}

template <Pass pass> ONE_COPY void call_pass(const ResidentLaunch *launch, int first, int second) {
#ifdef __CUDA_ARCH__
    asm volatile("" : "+l"(launch)); // or nvcc would have every caller pass a copy of the whole stage
#endif
    run_pass<pass>(launch, {pass, first, second});
}

} // namespace
