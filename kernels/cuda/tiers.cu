// The passes of a lattice's or a chain's elimination. Each is a list of steps with a barrier between them. A wide step
// has a launch of its own, with many blocks for each sample. The others run one after another in a single block.
#include "cuda/tier_assembly.cuh"
#include "cuda/tier_factor.cuh"
#include "cuda/tier_solve.cuh"

// In turns of a thread's inner loop, each of which waits for memory.
enum {
    BUNDLE_TURNS = 8,       // to find a bundle's rows
    WIDE_TURNS = 1000,      // a step with more is worth a launch
    SLICE_TURNS = 8000,     // a bundle that gathers for longer is cut into slices
    LAUNCH_TURNS = 1 << 15, // the most in one block, for a display's watchdog
};
enum { LEAST_SLICE_COLUMNS = 8 }; // for each thread

struct TierLaunch {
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
};

static int threads_a_sample(const Stage &stage) { return TIER_THREADS / stage.width; }

static Effort of_one_block(const Stage &stage) { return {(double)stage.pattern.nodes / threads_a_sample(stage), 1}; }

static Effort of_tier(const Stage &stage, int tier, double TierSize::*terms) {
    const TierSize &size = stage.pattern.schedule.size[tier];
    return {size.*terms / threads_a_sample(stage) + BUNDLE_TURNS * size.bundles, size.bundles};
}

struct Assembly {
    static constexpr bool IF_STALE = true;
    static int steps(const Stage &) { return 2; }
    static Effort effort(const Stage &stage, int step) {
        const double turns = 4.0 * (double)stage.space.graph.edges / threads_a_sample(stage);
        return step == 0 ? of_one_block(stage) : Effort{turns, stage.pattern.nodes / threads_a_sample(stage) + 1};
    }
    INLINE void run(const Stage *stage, Hand *h, Call, int step) {
        step == 0 ? weigh_nodes(stage, h) : fill_rows(stage, h);
    }
};

// Two steps for each tier, and one to end.
struct Factoring {
    static constexpr bool IF_STALE = true;
    static int steps(const Stage &stage) { return 2 * stage.pattern.schedule.tiers + 1; }
    static Effort effort(const Stage &stage, int step) {
        if (step == steps(stage) - 1) return {0, 1};
        if (step % 2) return of_tier(stage, step / 2, &TierSize::panel_work);
        const TierSize &size = stage.pattern.schedule.size[step / 2];
        const Effort whole = of_tier(stage, step / 2, &TierSize::earlier_work);
        const double widest = size.entries / size.rows / LEAST_SLICE_COLUMNS * stage.width / SLOT_THREADS;
        const int slices = 1 + (int)fmin(whole.turns / whole.blocks / SLICE_TURNS, widest);
        return {whole.turns, whole.blocks * slices};
    }
    INLINE void run(const Stage *stage, Hand *h, Call, int step) {
        if (step == 2 * stage->pattern.schedule.tiers) {
            if (team_rank(&h->t) == 0 && h->e.nodes > 0) h->t.sample->stale = false;
        } else if (step % 2) {
            for_bundles<eliminate_panels>(stage, h, step / 2);
        } else {
            gather_tier(stage, h, step / 2);
        }
    }
};

// Through the tiers, a step for the pivots, and back.
struct Solving {
    static constexpr bool IF_STALE = false;
    static int steps(const Stage &stage) { return 2 * stage.pattern.schedule.tiers + 1; }
    static Effort effort(const Stage &stage, int step) {
        const int tiers = stage.pattern.schedule.tiers;
        if (step < tiers) return of_tier(stage, step, &TierSize::earlier_entries);
        return step == tiers ? of_one_block(stage) : of_tier(stage, 2 * tiers - step, &TierSize::entries);
    }
    INLINE void run(const Stage *stage, Hand *h, Call call, int step) {
        const int tiers = stage->pattern.schedule.tiers;
        if (step < tiers)
            for_bundles<pass_loads_down>(stage, h, step);
        else if (step == tiers)
            divide_by_pivots(h, call.first);
        else
            for_bundles<pass_values_up>(stage, h, 2 * tiers - step);
    }
};

struct Counting {
    static constexpr bool IF_STALE = false;
    static int steps(const Stage &) { return 1; }
    static Effort effort(const Stage &stage, int) { return of_one_block(stage); }
    INLINE void run(const Stage *stage, Hand *h, Call, int) { count_pivots_of(stage, &h->t, &h->e); }
};

template <typename Job> INLINE Hand hand_of(const TierLaunch &launch) {
    const Stage *stage = &launch.stage;
    const int thread = (int)threadIdx.x, width = stage->width == 1 ? 1 : SLOT_THREADS;
    const int listed = (int)(blockIdx.x / launch.blocks) * width + thread % width;
    const bool is_listed = listed < launch.batch.active_count;
    const int index = launch.batch.active[is_listed ? listed : 0];
    Hand h;
    h.t = tile_of(stage, &launch.batch, index, index);
    h.t.team.rank = thread / width;
    h.t.team.size = TIER_THREADS / width;
    h.e = elimination_of(stage, &h.t);
    if (!is_listed || !is_selected(&launch.batch, index) || (Job::IF_STALE && !h.t.sample->stale)) h.e.nodes = 0;
    h.slot = thread / SLOT_THREADS;
    h.crew = SLOT_THREADS / width;
    h.member = thread % h.crew;
    h.block = (int)(blockIdx.x % launch.blocks);
    h.blocks = launch.blocks;
    return h;
}

template <typename Job> INLINE void run_steps(const TierLaunch &launch) {
    Hand h = hand_of<Job>(launch);
    if (!__syncthreads_or(h.e.nodes > 0)) return;
    for (int step = launch.first_step; step < launch.end_step; step++) {
        Job::run(&launch.stage, &h, launch.call, step);
        __syncthreads();
    }
}

#define DEFINE_KERNEL(name, Job)                                                                                       \
    extern "C" __global__ void __launch_bounds__(TIER_THREADS) name(const __grid_constant__ TierLaunch launch) {       \
        run_steps<Job>(launch);                                                                                        \
    }
DEFINE_KERNEL(kernel_assemble_tiers, Assembly)
DEFINE_KERNEL(kernel_factor_tiers, Factoring)
DEFINE_KERNEL(kernel_solve_tiers, Solving)
DEFINE_KERNEL(kernel_count_tiers, Counting)

static bool is_wide(Effort effort) { return effort.blocks > 1 && effort.turns > WIDE_TURNS; }

template <typename Job> static void launch_steps(Gpu *gpu, void (*kernel)(TierLaunch), TierLaunch launch) {
    const Stage &stage = launch.stage;
    const size_t groups = (size_t)(launch.batch.active_count + stage.width - 1) / stage.width;
    for (; launch.first_step < Job::steps(stage); launch.first_step = launch.end_step) {
        const Effort first = Job::effort(stage, launch.first_step);
        launch.blocks = is_wide(first) ? first.blocks : 1;
        launch.end_step = launch.first_step + 1;
        for (double turns = first.turns; !is_wide(first) && launch.end_step < Job::steps(stage); launch.end_step++) {
            const Effort next = Job::effort(stage, launch.end_step);
            turns += next.turns;
            if (is_wide(next) || turns > LAUNCH_TURNS) break;
        }
        start_kernel(gpu, "an elimination", {groups * launch.blocks, TIER_THREADS}, kernel, launch);
    }
}

void launch_tiers(Gpu *gpu, const Stage *stage, const Batch *batch, Call call) {
    const TierLaunch launch = {*stage, *batch, call, 0, 0, 1};
    switch (call.pass) {
    case PASS_assemble_nodes: launch_steps<Assembly>(gpu, kernel_assemble_tiers, launch); break;
    case PASS_factor_nodes: launch_steps<Factoring>(gpu, kernel_factor_tiers, launch); break;
    case PASS_count_pivots: launch_steps<Counting>(gpu, kernel_count_tiers, launch); break;
    default: launch_steps<Solving>(gpu, kernel_solve_tiers, launch); break;
    }
}
