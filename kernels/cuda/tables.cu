// Makes tables of 2^N energies: from independent normals, or from the couplings of sets of spins.
// The second is a Walsh-Hadamard transform, with its sums in the host's order, and so the host's bytes.
#include "cuda/vectors.cuh"

#include "base/indexing.h"
#include "cuda/gpu.h"
#include "cuda/normals.cuh"

enum { TABLE_THREADS = 128 };
enum { SPINS_A_LAUNCH = 4, THREAD_STATES = 1 << SPINS_A_LAUNCH }; // of the transform

struct TableLaunch {
    Drawing drawing;
    const void *drawn_from;
    double *energies;
    size_t threads; // that have work, over all samples
    int spins;
    int first_spin, end_spin; // that this launch transforms
};

INLINE size_t thread_of_grid() { return (size_t)blockIdx.x * TABLE_THREADS + threadIdx.x; }

// A thread makes two energies.
extern "C" __global__ void __launch_bounds__(TABLE_THREADS)
    kernel_draw_normals(const __grid_constant__ TableLaunch launch) {
    const size_t thread = thread_of_grid(), pairs = (size_t)1 << (launch.spins - 1);
    if (thread >= launch.threads) return;
    const Drawing &drawing = launch.drawing;
    const uint64_t sample = static_cast<const uint64_t *>(launch.drawn_from)[thread >> (launch.spins - 1)];
    const double2 normal = draw_normal_pair(drawing.seed, sample, drawing.stream, (uint32_t)(thread & (pairs - 1)));
    reinterpret_cast<dvec *>(launch.energies)[thread] = dvec{{normal.x, normal.y}} * drawing.deviation;
}

// Among the sets of its size, in the order of their binary numbers: its k-th spin i adds (i choose k).
ONE_COPY size_t rank_of_set(uint32_t set) {
    size_t rank = 0;
    for (uint32_t k = 1; set; set &= set - 1, k++) {
        const uint32_t spin = (uint32_t)lowest_bit(set);
        size_t ways = 1;
        for (uint32_t j = 1; j <= k && ways; j++) ways = ways * (spin + 1 - j) / j;
        rank += ways;
    }
    return rank;
}

// The table before any spin is transformed has each set's coupling at the set's own number.
INLINE double coupling_at(const TableLaunch &launch, size_t place) {
    const uint32_t set = (uint32_t)(place & (((size_t)1 << launch.spins) - 1));
    if (__popc(set) != launch.drawing.order) return 0;
    const double *couplings = static_cast<const double *>(launch.drawn_from);
    return couplings[(place >> launch.spins) * launch.drawing.couplings + rank_of_set(set)];
}

// A thread takes the states that differ in this launch's spins.
extern "C" __global__ void __launch_bounds__(TABLE_THREADS)
    kernel_sum_over_sets(const __grid_constant__ TableLaunch launch) {
    const size_t thread = thread_of_grid(), stride = (size_t)1 << launch.first_spin;
    if (thread >= launch.threads) return;
    const int states = 1 << (launch.end_spin - launch.first_spin);
    const size_t first = (thread & (stride - 1)) | (thread & -stride) * states;
    double value[THREAD_STATES] = {};
    EACH_UNROLLED(k, THREAD_STATES)
        if (k < states) value[k] = stride == 1 ? coupling_at(launch, first + k) : launch.energies[first + k * stride];
    EACH_UNROLLED(spin, SPINS_A_LAUNCH)
        EACH_UNROLLED(up, THREAD_STATES) {
            const int down = up | 1 << spin;
            if (down == up || down >= states) continue;
            const double without = value[up], term = value[down];
            value[up] = without + term;
            value[down] = without - term;
        }
    EACH_UNROLLED(k, THREAD_STATES)
        if (k < states) launch.energies[first + k * stride] = value[k];
}

void launch_tables(Gpu *gpu, const Stage *stage, const Batch *batch) {
    const int spins = stage->space.spins;
    const size_t energies = (size_t)batch->count << spins;
    TableLaunch launch = {stage->drawing, batch->drawn_from, const_cast<double *>(batch->inputs), 0, spins, 0, 0};
    const auto start = [&](void (*kernel)(TableLaunch), size_t threads) {
        launch.threads = threads;
        start_kernel(gpu, "making tables", {(threads + TABLE_THREADS - 1) / TABLE_THREADS, TABLE_THREADS}, kernel,
                     launch);
    };
    if (stage->drawing.kind == DRAW_NORMALS) return start(kernel_draw_normals, energies / 2);
    for (; launch.first_spin < spins; launch.first_spin = launch.end_spin) {
        launch.end_spin = launch.first_spin + SPINS_A_LAUNCH < spins ? launch.first_spin + SPINS_A_LAUNCH : spins;
        start(kernel_sum_over_sets, energies >> (launch.end_spin - launch.first_spin));
    }
}
