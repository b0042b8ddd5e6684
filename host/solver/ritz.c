// The Ritz scheme as a sequence of passes: kernels/ritz.
#include "solver/cg.h"

static void prepare(Driver *run) {
    find_all_weights(run);
    queue(run, PASS_find_diagonal);
    if (run->stage.space.kind != SPACE_CUBE || run->stage.preconditioner == PRECONDITION_NONE) return;
    queue(run, PASS_descend);
    find_basins(run, true);
    queue(run, PASS_sum_flows);
}

// Removes the constant and the found modes from f or z, whose overlaps the last pass has left.
// Twice for a start, and for z where there are modes: once leaves rounding that a slower mode would amplify.
static void deflate(Driver *run, int vector, bool twice, bool measure) {
    for (int left = twice && (run->round > 0 || vector == VECTOR_F) ? 2 : 1; left > 0; left--) {
        queue(run, PASS_sum_overlaps, vector);
        queue(run, PASS_deflate, vector, left > 1 || measure);
    }
    if (measure) queue(run, PASS_sum_overlaps, vector);
}

// From r on the states to the solution on the nodes.
static void precondition(Driver *run, bool normalise) {
    if (run->stage.preconditioner == PRECONDITION_EXACT) {
        queue(run, PASS_scatter_to_nodes);
    } else {
        queue(run, PASS_restrict_to_basins);
        queue(run, PASS_unfold_sums);
    }
    queue(run, PASS_solve_nodes, normalise);
}

// r = L f. A chain on a GPU, always alone in its batch, goes through the back end's sparse product.
static void apply(Driver *run) {
    const Batch *b = &run->batch;
    const Layout *at = &run->stage.at;
    if (run->stage.space.graph.slope && b->active_count && !run->stopped) {
        Sample sample = {0};
        run->backend->download(run->backend, &sample, b->samples, sizeof sample);
        run->backend->wait(run->backend);
        if (sample.phase != b->phase) return;
        const char *f = b->slabs + at->ritz.modes + sample.ritz.found * at->ritz.vector_bytes;
        run->backend->multiply(run->backend, &run->placed->incidence, (const double *)f, run->stage.space.graph.slope);
        run->backend->multiply(run->backend, &run->placed->outflow, run->stage.space.graph.slope,
                               (double *)(b->slabs + at->ritz.search));
    }
    queue(run, PASS_apply_laplacian);
}

// Inverse iteration on the nodes, from noise.
static void find_coarse_start(Driver *run) {
    find_factors(run);
    queue(run, PASS_seed_nodes);
    for (int left = run->stage.preconditioner == PRECONDITION_EXACT ? 2 : 3;; left--) {
        queue(run, PASS_prolong, VECTOR_F);
        deflate(run, VECTOR_F, true, left > 0);
        if (left == 0) break;
        queue(run, PASS_weigh_iterate);
        precondition(run, true);
    }
    apply(run);
}

static void find_residual(Driver *run) {
    apply(run);
    queue(run, PASS_rayleigh_quotient);
    queue(run, PASS_form_residual);
}

static void test(Driver *run) {
    if (run->stage.preconditioner != PRECONDITION_NONE) {
        if (run->round > 0) find_factors(run); // for samples whose shift has moved
        precondition(run, false);
    }
    queue(run, PASS_judge_iterate);
}

static void start(Driver *run) {
    queue(run, PASS_begin_level);
    if (!select_phase(run, PHASE_ITERATE)) return;
    if (run->stage.preconditioner != PRECONDITION_NONE) find_coarse_start(run);
    queue(run, PASS_judge_start);
    queue(run, PASS_start_vector);
    deflate(run, VECTOR_F, true, false);
    find_residual(run);
    test(run);
}

static void direction(Driver *run) {
    queue(run, PASS_prolong, VECTOR_Z);
    deflate(run, VECTOR_Z, true, false);
    // Over many steps the kept vectors gather rounding along slower modes, which the Ritz step would seize on.
    for (int kept = VECTOR_STEP; run->stage.basis == WIDE_BASIS && kept < WIDE_BASIS; kept++) {
        queue(run, PASS_find_overlaps, kept);
        deflate(run, kept, false, false);
    }
    queue(run, PASS_gram_matrices);
}

static void ritz(Driver *run) { queue(run, PASS_ritz_step); }

static void advance(Driver *run) {
    queue(run, PASS_advance_iterate);
    deflate(run, VECTOR_F, false, false);
    find_residual(run);
}

static void conclude(Driver *run) { queue(run, PASS_conclude_level); }

const Scheme RITZ_SCHEME = {prepare, start, direction, ritz, advance, test, conclude};
