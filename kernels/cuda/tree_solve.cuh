// The solve of coarse/elimination.h, a tree level at a time. Both ways, a row gathers from outside its panel, and then
// the panel's rows hand on their values in turn.
#pragma once
#include "cuda/mean.cuh"
#include "cuda/tree_thread.cuh"

// A thread would wait for memory at each entry of its share of a row. So it asks for several before it uses the first.
// Those past the end repeat an earlier one, as a branch would keep the loads apart.
enum { IN_FLIGHT = 4 };

// This member's way through the rows of earlier tree levels that have a node's column.
struct EarlierRows {
    Index next_run, end_run;
    RowRun run;
    int row; // past run.last once there are no more
};

// Moves on to the next run, if the row has passed the present one.
INLINE bool has_row(const Pattern &p, EarlierRows *earlier) {
    while (earlier->row > earlier->run.last && earlier->next_run < earlier->end_run) {
        const int beyond = earlier->row - (earlier->run.last + 1);
        earlier->run = p.row_run[earlier->next_run++];
        earlier->row = earlier->run.first + beyond;
    }
    return earlier->row <= earlier->run.last;
}

// This member's share of what those pass on. It is one loop, so that a warp's rows stay in step.
INLINE double add_earlier_loads(const Stage *stage, const RowThread *h, int node, double load) {
    const Pattern &p = stage->pattern;
    EarlierRows earlier = {(Index)p.row_run_start[node], (Index)p.row_run_start[node + 1], {0, -1, 0}, h->member};
    while (has_row(p, &earlier)) {
        int row[IN_FLIGHT], position[IN_FLIGHT];
        bool is_new[IN_FLIGHT];
        EACH_UNROLLED(k, IN_FLIGHT) {
            is_new[k] = k == 0 || has_row(p, &earlier);
            row[k] = is_new[k] ? earlier.row : row[0];
            position[k] = is_new[k] ? earlier.run.position : position[0];
            earlier.row += h->sharers;
        }
        EACH_UNROLLED(k, IN_FLIGHT) {
            const double probability = NODE(factor, p.row_start[row[k]] + position[k]);
            load += (is_new[k] ? probability : 0) * NODE(x, row[k]);
        }
    }
    return load;
}

INLINE double own_load(const Stage *stage, const RowThread *h, int node) {
    const bool has_none = h->member > 0 || node == h->t.sample->ground || node < first_state_node(stage);
    return has_none ? 0 : NODE(x, node);
}

INLINE void pass_loads_down(const Stage *stage, RowThread *h, const RowTask &task) {
    double load = 0;
    if (task.has_row) load = row_sum(h, add_earlier_loads(stage, h, task.node, own_load(stage, h, task.node)));
    const bool leads = task.has_row && h->member == 0;
    for (int done = task.last, left = task.depth - 1;; done--, left--) {
        if (leads && task.node == done) NODE(x, done) = load;
        if (left == 0) break;
        __syncthreads();
        if (leads && task.node < done)
            load += NODE(factor, stage->pattern.row_start[done] + task.row.length) * NODE(x, done);
    }
}

// Leaves load.x in the sample, and turns each load into its node's own part of x.
INLINE void divide_by_pivots(RowThread *h, bool normalise) {
    __shared__ double scale_of_lane[SLOT_THREADS];
    double load_times_x = 0, &shared_scale = scale_of_lane[threadIdx.x % h->e.width];
    EACH_NODE(node) {
        const double load = NODE(x, node), own_part = load * NODE(inverse, node);
        load_times_x += load * own_part;
        if (!normalise) NODE(x, node) = own_part;
    }
    load_times_x = team_fold(&h->t, load_times_x, Plus());
    const bool leads = team_rank(&h->t) == 0 && h->e.nodes > 0;
    if (leads) h->t.sample->coarse_rz = load_times_x;
    if (!normalise) return;
    if (leads) shared_scale = 1 / sqrt(load_times_x); // by halves, as in solve_rows
    __syncthreads();
    EACH_NODE(node) NODE(x, node) = NODE(x, node) * shared_scale * NODE(inverse, node) * shared_scale;
}

// Valid in member 0. The ground is a neighbour whose value is 0.
INLINE Mean mean_outside_panel(const RowThread *h, const RowTask &task) {
    Mean mean = {};
    if (h->member == 0) mean = {0, NODE(x, task.node), NODE(leak, task.node)};
    KEEP_ROLLED
    for (int first = h->member; first < task.outer; first += IN_FLIGHT * h->sharers) {
        double probability[IN_FLIGHT], theirs[IN_FLIGHT];
        EACH_UNROLLED(k, IN_FLIGHT) {
            const int j = first + k * h->sharers < task.outer ? first + k * h->sharers : first;
            probability[k] = NODE(factor, task.row.start + j);
            theirs[k] = NODE(x, entry_at(task.row.columns, j));
        }
        EACH_UNROLLED(k, IN_FLIGHT)
            if (k == 0 || first + k * h->sharers < task.outer) join(&mean, theirs[k], probability[k]);
    }
    for (int turn = 1; turn < h->sharers; turn *= 2) {
        mean.difference += of_member(mean.difference, turn);
        join(&mean, of_member(mean.anchor, turn), of_member(mean.weight, turn));
    }
    return mean;
}

INLINE void pass_values_up(const Stage *, RowThread *h, const RowTask &task) {
    Mean mean = {};
    if (task.has_row) mean = mean_outside_panel(h, task);
    const bool leads = task.has_row && h->member == 0;
    for (int step = 0;; step++) {
        const int done = task.first + step;
        if (leads && task.node == done) NODE(x, done) = value_of(mean);
        if (step == task.depth - 1) break;
        __syncthreads();
        if (leads && task.node > done) join(&mean, NODE(x, done), NODE(factor, task.row.start + task.outer + step));
    }
}

// Through the tree levels, a step for the pivots, and back.
ANYWHERE int solve_steps(const Stage *stage) { return 2 * stage->pattern.schedule.tree_levels + 1; }

INLINE void solve_step(const Stage *stage, RowThread *h, int step, bool normalise) {
    const int tree_levels = stage->pattern.schedule.tree_levels;
    if (step < tree_levels)
        for_bundles<pass_loads_down>(stage, h, step);
    else if (step == tree_levels)
        divide_by_pivots(h, normalise);
    else
        for_bundles<pass_values_up>(stage, h, 2 * tree_levels - step);
}
