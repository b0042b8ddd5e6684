// The passes of a lattice's or a chain's elimination. Each is a list of steps with a barrier between them. A wide step
// has a launch of its own, with many blocks for each sample. The others run one after another in a single block.
#include "cuda/tree_team.cuh"

#include "cuda/front_elimination.cuh"
#include "cuda/tree_assembly.cuh"
#include "cuda/tree_factor.cuh"
#include "cuda/tree_solve.cuh"

// In turns of a thread's inner loop, each of which waits for memory.
enum {
    BUNDLE_TURNS = 8,       // to find a bundle's rows
    WIDE_TURNS = 1000,      // a step with more is worth a launch
    SLICE_TURNS = 8000,     // a bundle that gathers for longer is cut into slices
    LAUNCH_TURNS = 1 << 15, // the most in one block, for a display's watchdog
};
enum { LEAST_SLICE_COLUMNS = 8 }; // for each thread

struct TreeLevelLaunch {
    Stage stage;
    Batch batch;
    Call call;
    int first_step, end_step;
    int blocks; // for each group of samples
};

// A step, were one block to take it all; and the most blocks that could share it.
struct Effort {
    double turns;
    int blocks;
    bool by_fronts = false; // which has kernels of its own
};

static int threads_a_sample(const Stage &stage) { return TREE_THREADS / stage.width; }

static Effort of_one_block(const Stage &stage) { return {(double)stage.pattern.nodes / threads_a_sample(stage), 1}; }

static Effort of_tree_level(const Stage &stage, int tree_level, double TreeLevelSize::*terms) {
    const TreeLevelSize &size = stage.pattern.schedule.size[tree_level];
    return {size.*terms / threads_a_sample(stage) + BUNDLE_TURNS * size.bundles, size.bundles};
}

// Two steps to assemble, two for each tree level, one to mark the factor as fresh, and one to count.
struct Factoring {
    enum { WEIGH, FILL, FIRST_TREE_LEVEL };
    static constexpr __host__ __device__ int mark(const Stage &stage) {
        return FIRST_TREE_LEVEL + 2 * stage.pattern.schedule.tree_levels;
    }

    static Effort of_gathering(const Stage &stage, int tree_level) {
        const TreeLevelSize &size = stage.pattern.schedule.size[tree_level];
        const Effort whole = of_tree_level(stage, tree_level, &TreeLevelSize::earlier_work);
        const double widest = size.entries / size.rows / LEAST_SLICE_COLUMNS * stage.width / SLOT_THREADS;
        const int slices = 1 + (int)fmin(whole.turns / whole.blocks / SLICE_TURNS, widest);
        return {whole.turns, whole.blocks * slices};
    }

    static Effort effort(const Stage &stage, int step) {
        const int threads = threads_a_sample(stage), tree_level = (step - FIRST_TREE_LEVEL) / 2;
        if (step == FILL) return {4.0 * (double)stage.space.graph.edges / threads, stage.pattern.nodes / threads + 1};
        if (step == WEIGH || step >= mark(stage)) return of_one_block(stage);
        if (stage.width == 1 && stage.pattern.schedule.size[tree_level].fronts > 0) return {0, 0, true};
        return step % 2 ? of_tree_level(stage, tree_level, &TreeLevelSize::panel_work)
                        : of_gathering(stage, tree_level);
    }

    INLINE bool is_wanted(const TreeLevelLaunch &launch, const Sample *s) {
        return s->stale || launch.first_step > mark(launch.stage);
    }

    INLINE void run(const Stage *stage, RowThread *h, Call, int step) {
        const int tree_level = (step - FIRST_TREE_LEVEL) / 2;
        if (step < FIRST_TREE_LEVEL)
            step == WEIGH ? weigh_nodes(stage, h) : fill_rows(stage, h);
        else if (step < mark(*stage))
            step % 2 ? for_bundles<eliminate_panels>(stage, h, tree_level) : gather_tree_level(stage, h, tree_level);
        else if (step > mark(*stage))
            count_pivots_of(stage, &h->t, &h->e);
        else if (team_rank(&h->t) == 0 && h->e.nodes > 0)
            h->t.sample->stale = false;
    }
};

struct Solving {
    INLINE bool is_wanted(const TreeLevelLaunch &, const Sample *) { return true; }
    static Effort effort(const Stage &stage, int step) {
        const int tree_levels = stage.pattern.schedule.tree_levels;
        if (step < tree_levels) return of_tree_level(stage, step, &TreeLevelSize::earlier_entries);
        return step == tree_levels ? of_one_block(stage)
                                   : of_tree_level(stage, 2 * tree_levels - step, &TreeLevelSize::entries);
    }
    INLINE void run(const Stage *stage, RowThread *h, Call call, int step) { solve_step(stage, h, step, call.first); }
};

template <typename Job> INLINE void run_steps(const TreeLevelLaunch &launch, const Stage *stage) {
    Lane lane = lane_of(stage, &launch.batch, launch.blocks);
    lane.is_wanted = lane.is_wanted && Job::is_wanted(launch, launch.batch.samples + lane.index);
    if (!__syncthreads_or(lane.is_wanted)) return;
    for (int step = launch.first_step; step < launch.end_step; step++) {
        RowThread h = row_thread_of(stage, &launch.batch, lane, launch.blocks);
        Job::run(stage, &h, launch.call, step);
        __syncthreads();
    }
}

// Each has its width as a constant.
extern "C" __global__ void __launch_bounds__(TREE_THREADS, 3)
    kernel_factor_groups(const __grid_constant__ TreeLevelLaunch launch) {
    Stage stage = launch.stage;
    stage.width = SLOT_THREADS;
    run_steps<Factoring>(launch, &stage);
}

extern "C" __global__ void __launch_bounds__(TREE_THREADS, 2)
    kernel_factor_alone(const __grid_constant__ TreeLevelLaunch launch) {
    Stage stage = launch.stage;
    stage.width = 1;
    run_steps<Factoring>(launch, &stage);
}

extern "C" __global__ void __launch_bounds__(TREE_THREADS, 4)
    kernel_solve_tree_levels(const __grid_constant__ TreeLevelLaunch launch) {
    run_steps<Solving>(launch, &launch.stage);
}

struct FrontLaunch {
    Stage stage;
    Batch batch;
    int first_front, fronts;
    int tiles; // blocks for each
};

template <bool gathers> INLINE void work_on_front(const FrontLaunch &launch) {
    Stage stage = launch.stage;
    stage.width = 1;
    const Lane lane = lane_of(&stage, &launch.batch, launch.fronts * launch.tiles);
    if (!lane.is_wanted || !launch.batch.samples[lane.index].stale) return;
    const RowThread h = row_thread_of(&stage, &launch.batch, lane, launch.fronts * launch.tiles);
    const Front front = stage.pattern.schedule.front[launch.first_front + h.block / launch.tiles];
    gathers ? gather_front(&stage, &h, front, h.block % launch.tiles) : eliminate_front(&stage, &h, front);
}

extern "C" __global__ void __launch_bounds__(TREE_THREADS, 3)
    kernel_gather_fronts(const __grid_constant__ FrontLaunch launch) {
    work_on_front<true>(launch);
}

extern "C" __global__ void __launch_bounds__(TREE_THREADS, 1)
    kernel_eliminate_fronts(const __grid_constant__ FrontLaunch launch) {
    work_on_front<false>(launch);
}

static void launch_fronts(Gpu *gpu, const Run &run, int step) {
    const TreeLevelSize &size = run.stage.pattern.schedule.size[(step - Factoring::FIRST_TREE_LEVEL) / 2];
    const bool gathers = step % 2 == 0;
    const FrontLaunch launch = {run.stage, run.batch, size.first_front, size.fronts,
                                gathers ? tiles_of_front(size.longest_row) : 1};
    start_kernel(gpu, "an elimination", {groups_of(run) * launch.fronts * launch.tiles, TREE_THREADS},
                 gathers ? kernel_gather_fronts : kernel_eliminate_fronts, launch);
}

static bool is_wide(Effort effort) { return effort.by_fronts || (effort.blocks > 1 && effort.turns > WIDE_TURNS); }

// Where the launch that begins at a step ends.
template <typename Job> static int end_of_launch(const Stage &stage, int step, int end_step) {
    const Effort first = Job::effort(stage, step++);
    for (double turns = first.turns; !is_wide(first) && step < end_step; step++) {
        const Effort next = Job::effort(stage, step);
        turns += next.turns;
        if (is_wide(next) || turns > LAUNCH_TURNS) break;
    }
    return step;
}

bool is_solved_in_one_block(const Stage *stage) {
    return end_of_launch<Solving>(*stage, 0, solve_steps(stage)) == solve_steps(stage);
}

template <typename Job>
static void launch_steps(Gpu *gpu, void (*kernel)(TreeLevelLaunch), const Run &run, int first_step, int end_step) {
    TreeLevelLaunch launch = {run.stage, run.batch, run.call[0], first_step, 0, 0};
    for (; launch.first_step < end_step; launch.first_step = launch.end_step) {
        const Effort first = Job::effort(run.stage, launch.first_step);
        launch.blocks = is_wide(first) ? first.blocks : 1;
        launch.end_step = end_of_launch<Job>(run.stage, launch.first_step, end_step);
        if (first.by_fronts)
            launch_fronts(gpu, run, launch.first_step);
        else
            start_kernel(gpu, "an elimination", {groups_of(run) * launch.blocks, TREE_THREADS}, kernel, launch);
    }
}

struct Steps {
    int first, end;
};

static Steps factoring_steps(const Stage &stage, Pass pass) {
    const int count = Factoring::mark(stage) + 1;
    if (pass == PASS_assemble_nodes) return {Factoring::WEIGH, Factoring::FIRST_TREE_LEVEL};
    return pass == PASS_factor_nodes ? Steps{Factoring::FIRST_TREE_LEVEL, count} : Steps{count, count + 1};
}

// A count is asked for only where the factor was stale, so the two may go together.
void launch_tree_levels(Gpu *gpu, const Run &run) {
    const Pass first = run.call[0].pass, last = run.call[run.calls - 1].pass;
    if (first == PASS_solve_nodes)
        launch_steps<Solving>(gpu, kernel_solve_tree_levels, run, 0, solve_steps(&run.stage));
    else
        launch_steps<Factoring>(gpu, run.stage.width > 1 ? kernel_factor_groups : kernel_factor_alone, run,
                                factoring_steps(run.stage, first).first, factoring_steps(run.stage, last).end);
}
