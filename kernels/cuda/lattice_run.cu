// Several passes over a lattice of one tile in one launch, so that its vectors come from memory once.
#include "cuda/batch_launch.cuh"

// None of these changes a sample's phase.
#define LATTICE_PASSES(X)                                                                                              \
    X(seed_nodes)                                                                                                      \
    X(prolong)                                                                                                         \
    X(find_overlaps)                                                                                                   \
    X(sum_overlaps)                                                                                                    \
    X(deflate)                                                                                                         \
    X(weigh_iterate)                                                                                                   \
    X(start_vector)                                                                                                    \
    X(gram_matrices) X(advance_iterate) X(apply_laplacian) X(rayleigh_quotient) X(form_residual) X(scatter_to_nodes)

// Says as constants what joins_lattice_run asks, so that the code for other stages falls away.
INLINE Stage with_constants(Stage stage) {
    stage.space.kind = SPACE_LATTICE;
    stage.space.folded = stage.vectors = false;
    stage.space.spins = 0;
    stage.space.graph = {};
    stage.preconditioner = PRECONDITION_EXACT;
    stage.rung = RUNG_NARROW;
    stage.basis = NARROW_BASIS;
    stage.tiles = 1;
    return stage;
}

bool joins_lattice_run(const Stage *stage, Pass pass) {
#define IS_PASS(name) || pass == PASS_##name
    return stage->space.kind == SPACE_LATTICE && !stage->vectors && stage->preconditioner == PRECONDITION_EXACT &&
           stage->rung == RUNG_NARROW && stage->tiles == 1 && (false LATTICE_PASSES(IS_PASS));
}

template <Pass pass> INLINE void run_in_block(const Stage *stage, Tile t, Call call) {
    __asm__ __volatile__("" : "+r"(t.team.rank)); // or all that any pass derives from it is kept in registers
    if constexpr (Body<pass>::KIND == KIND_SAMPLE)
        run_on_first<pass>(stage, t, call);
    else
        Body<pass>::run(stage, &t, call);
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS) kernel_lattice_run(const __grid_constant__ Launch launch) {
#define RUN_CASE(name)                                                                                                 \
    case PASS_##name: run_in_block<PASS_##name>(&stage, t, *call); break;
    const Stage stage = with_constants(launch.run.stage);
    Tile t;
    if (!find_tile(&stage, launch, false, &t)) return;
    t.tile = 0;
    for (const Call *call = launch.run.call; call < launch.run.call + launch.run.calls; call++) {
        switch (call->pass) {
            LATTICE_PASSES(RUN_CASE)
        default: break;
        }
        __syncthreads();
    }
}

void launch_lattice_run(Gpu *gpu, const Run &run) {
    Launch launch = {};
    launch.run = run;
    launch.tiles = 1;
    start_kernel(gpu, "a lattice's passes", {(size_t)run.batch.active_count, tile_threads(run.stage)},
                 kernel_lattice_run, launch);
}
