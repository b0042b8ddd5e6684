// Holds a pass back until the next is known, as the two may share a launch. What joins what depends on the stage and
// the passes alone, and so does every result.
#include "cuda/gpu.h"

static bool joins(const Run &run, Pass next) {
    const Stage *stage = &run.stage;
    const Pass first = run.call[0].pass;
    if (first == PASS_black_product) return run.calls == 1 && next == PASS_line_search && stage->tiles > 1;
    if (first == PASS_black_sweep) return run.calls == 1 && next == PASS_plan_step && stage->tiles > 1;
    if (first == PASS_restrict_pairs && stage->tiles > 1)
        return run.calls == 1 ? next == PASS_lean_correction || next == PASS_coarse_correction
                              : run.calls == 2 && (next == PASS_judge_sweeps || next == PASS_judge_step);
    if (first == PASS_assemble_nodes && has_tree_levels(stage))
        return (run.calls == 1 && next == PASS_factor_nodes) || (run.calls == 2 && next == PASS_count_pivots);
    return joins_lattice_run(run, next);
}

void launch_held(Gpu *gpu) {
    Run &run = gpu->held;
    if (run.calls == 0) return;
    const Pass first = run.call[0].pass;
    if (run.calls == 1 || first == PASS_black_product || first == PASS_black_sweep || first == PASS_assemble_nodes)
        launch_pass(gpu, run);
    else if (first == PASS_restrict_pairs)
        is_lean(&run.stage) ? launch_correction(gpu, run) : launch_correction_in_doubles(gpu, run);
    else
        launch_lattice_run(gpu, run);
    run.calls = 0;
}

// Between two passes only the phase can change: a new stage or selection takes some other call of the back end first.
void hold_pass(Backend *backend, const Stage *stage, const Batch *batch, Call call) {
    Gpu *gpu = gpu_of(backend);
    Run &run = gpu->held;
    if (run.calls > 0 && !(batch->phase == run.batch.phase && joins(run, call.pass))) launch_held(gpu);
    if (run.calls == 0) {
        run.stage = *stage;
        run.batch = *batch;
    }
    run.call[run.calls++] = call;
}
