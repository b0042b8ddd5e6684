// The Ritz scheme as a sequence of passes: kernels/ritz.
#include "solver/cg.h"

static void prepare(Driver *run) {
    find_all_weights(run);
    queue(run, PASS_find_diagonal);
    if (run->batch.space != SPACE_CUBE || run->batch.preconditioner == PRECONDITION_NONE) return;
    queue(run, PASS_descend);
    find_basins(run, true);
    queue(run, PASS_sum_flows);
}

// Removes the constant and the found modes from f or z, whose overlaps the last pass has left.
// Twice for a start, and for z where there are modes: once leaves rounding that a slower mode would amplify.
static void deflate(Driver *run, bool twice, bool measure) {
    for (int left = twice && (run->round > 0 || run->batch.with.vector == 0) ? 2 : 1; left > 0; left--) {
        queue(run, PASS_sum_overlaps);
        run->batch.with.again = left > 1 || measure;
        queue(run, PASS_deflate);
    }
    if (measure) queue(run, PASS_sum_overlaps);
}

// From r on the states to the solution on the nodes.
static void precondition(Driver *run, bool normalise) {
    if (run->batch.preconditioner == PRECONDITION_EXACT) {
        queue(run, PASS_scatter_to_nodes);
    } else {
        queue(run, PASS_restrict_to_basins);
        queue(run, PASS_unfold_sums);
    }
    run->batch.with.normalise = normalise;
    queue(run, PASS_solve_nodes);
}

// r = L f. A chain on a GPU, always alone in its batch, goes through the back end's sparse product.
static void apply(Driver *run) {
    const Batch *b = &run->batch;
    if (b->graph.slope && b->active_count && !run->stopped) {
        Sample sample = {0};
        run->backend->download(run->backend, &sample, b->samples, sizeof sample);
        run->backend->wait(run->backend);
        if (sample.phase != b->phase) return;
        const char *f = b->slabs + b->at.ritz.modes + sample.ritz.found * b->at.ritz.vector_bytes;
        run->backend->multiply(run->backend, &run->placed->incidence, (const double *)f, b->graph.slope);
        run->backend->multiply(run->backend, &run->placed->outflow, b->graph.slope,
                               (double *)(b->slabs + b->at.ritz.search));
    }
    queue(run, PASS_apply_laplacian);
}

// Inverse iteration on the nodes, from noise.
static void find_coarse_start(Driver *run) {
    find_factors(run);
    queue(run, PASS_seed_nodes);
    for (int left = run->batch.preconditioner == PRECONDITION_EXACT ? 2 : 3;; left--) {
        queue(run, PASS_prolong);
        deflate(run, true, left > 0);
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
    if (run->batch.preconditioner != PRECONDITION_NONE) {
        if (run->round > 0) find_factors(run); // for samples whose shift has moved
        precondition(run, false);
    }
    queue(run, PASS_judge_iterate);
}

static void start(Driver *run) {
    run->batch.with.vector = 0;
    queue(run, PASS_begin_level);
    if (!select_phase(run, PHASE_ITERATE)) return;
    if (run->batch.preconditioner != PRECONDITION_NONE) find_coarse_start(run);
    queue(run, PASS_judge_start);
    queue(run, PASS_start_vector);
    deflate(run, true, false);
    find_residual(run);
    test(run);
}

static void direction(Driver *run) {
    run->batch.with.vector = 1;
    queue(run, PASS_prolong);
    deflate(run, true, false);
    // Over many steps the kept vectors gather rounding along slower modes, which the Ritz step would seize on.
    for (Batch *b = &run->batch; b->basis == WIDE_BASIS && ++b->with.vector < WIDE_BASIS;) {
        queue(run, PASS_find_overlaps);
        deflate(run, false, false);
    }
    queue(run, PASS_gram_matrices);
}

static void ritz(Driver *run) { queue(run, PASS_ritz_step); }

static void advance(Driver *run) {
    run->batch.with.vector = 0;
    queue(run, PASS_advance_iterate);
    deflate(run, false, false);
    find_residual(run);
}

static void conclude(Driver *run) { queue(run, PASS_conclude_level); }

const Scheme RITZ_SCHEME = {prepare, start, direction, ritz, advance, test, conclude};
