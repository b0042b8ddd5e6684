// Several passes over lattices of one tile in one launch, so that their vectors come from memory once. A block has a
// sample. If the passes end in a solve, it has a group of samples instead: a warp for each, and all of it for the
// solve.
#include "cuda/batch_launch.cuh"
#include "cuda/tree_solve.cuh"

static_assert(TREE_THREADS == SLOT_THREADS * WARP, "a block has a warp for each sample of its group");

// clang-format off
#define LOADING_PASSES(X) /* these may come before a solve */                                                          \
    X(seed_nodes) X(prolong) X(find_overlaps) X(sum_overlaps) X(deflate) X(weigh_iterate) X(start_vector)              \
    X(advance_iterate) X(apply_laplacian) X(rayleigh_quotient) X(form_residual) X(scatter_to_nodes)
#define FURTHER_PASSES(X)                                                                                                \
    X(find_energies) X(judge_range) X(find_weights) X(sum_weights) X(find_diagonal) X(gram_matrices)
// clang-format on

// Says as constants what joins_lattice_run asks, so that the code for other stages falls away.
INLINE Stage with_constants(Stage stage) {
    stage.space.kind = SPACE_LATTICE;
    stage.space.folded = stage.vectors = false;
    stage.space.spins = 0;
    stage.space.layers = 1;
    stage.space.graph = {};
    stage.energy.kind = ENERGY_TABLE;
    stage.energy.mixture = {};
    stage.preconditioner = PRECONDITION_EXACT;
    stage.kind = STAGE_NARROW;
    stage.basis = NARROW_BASIS;
    stage.pins = {};
    stage.tiles = 1;
    stage.width = SLOT_THREADS;
    return stage;
}

#define IS_PASS(name) pass == PASS_##name ||
static bool is_loading(Pass pass) { return LOADING_PASSES(IS_PASS) false; }
static bool is_other(Pass pass) { return FURTHER_PASSES(IS_PASS) false; }

bool joins_lattice_run(const Run &run, Pass pass) {
    const Stage *stage = &run.stage;
    if (stage->space.kind != SPACE_LATTICE || stage->space.layers > 1 || stage->vectors ||
        stage->preconditioner != PRECONDITION_EXACT || stage->kind != STAGE_NARROW || stage->tiles > 1 ||
        stage->width != SLOT_THREADS || run.calls == MOST_JOINED)
        return false;
    bool only_loads = true, is_open = true;
    for (int i = 0; i < run.calls; i++) {
        only_loads = only_loads && is_loading(run.call[i].pass);
        is_open = is_open && (is_loading(run.call[i].pass) || is_other(run.call[i].pass));
    }
    if (pass == PASS_solve_nodes) return only_loads && is_solved_in_one_block(stage);
    return is_open && (is_loading(pass) || is_other(pass));
}

// The tile is made anew for each pass, or all that any pass derives from it would be kept in registers.
template <Pass pass>
INLINE void run_in_team(const Stage *stage, const Batch *batch, int index, int threads, Call call) {
    __asm__ __volatile__("" : "+r"(index));
    Tile t = tile_of(stage, batch, index, index);
    t.team.rank = (int)threadIdx.x & (threads - 1);
    t.team.size = threads;
    __builtin_assume(threads >= WARP);
    if constexpr (Body<pass>::KIND == KIND_SAMPLE)
        run_on_first<pass>(stage, t, call);
    else
        Body<pass>::run(stage, &t, call);
    team_sync(&t);
}

#define RUN_IF_CALLED(name)                                                                                            \
    if (call->pass == PASS_##name) run_in_team<PASS_##name>(stage, batch, index, threads, *call);

template <bool only_loads> INLINE void run_passes(const Stage *stage, const Run &run, int listed, int threads) {
    const Batch *batch = &run.batch;
    if (listed >= batch->active_count) return;
    const int index = batch->active[listed];
    if (!is_selected(batch, index)) return;
    for (const Call *call = run.call; call < run.call + run.calls; call++) {
        LOADING_PASSES(RUN_IF_CALLED)
        if constexpr (!only_loads) {
            FURTHER_PASSES(RUN_IF_CALLED)
            if (call->pass == PASS_judge_range && !is_selected(batch, index)) return; // no other changes the phase
        }
    }
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS) kernel_lattice_run(const __grid_constant__ Run run) {
    const Stage stage = with_constants(run.stage);
    run_passes<false>(&stage, run, (int)blockIdx.x, (int)blockDim.x);
}

extern "C" __global__ void __launch_bounds__(TREE_THREADS, 2) kernel_lattice_solve(const __grid_constant__ Run run) {
    const Stage stage = with_constants(run.stage);
    run_passes<true>(&stage, run, (int)(blockIdx.x * SLOT_THREADS + threadIdx.x / WARP), WARP);
    const Lane lane = lane_of(&stage, &run.batch, 1);
    for (int step = 0; step < solve_steps(&stage); step++) {
        __syncthreads();
        RowThread h = row_thread_of(&stage, &run.batch, lane, 1);
        solve_step(&stage, &h, step, run.call[run.calls - 1].first);
    }
}

void launch_lattice_run(Gpu *gpu, const Run &run) {
    const char *name = "a lattice's passes";
    if (run.call[run.calls - 1].pass == PASS_solve_nodes)
        start_kernel(gpu, name, {groups_of(run), TREE_THREADS}, kernel_lattice_solve, run);
    else
        start_kernel(gpu, name, {(size_t)run.batch.active_count, tile_threads(run.stage)}, kernel_lattice_run, run);
}
