// CUB's is inline PTX, behind internals that change with each toolkit. This combines the lanes in the same tree.
#pragma once

namespace cub {
template <typename T> struct WarpReduce {
    struct TempStorage {};
    explicit WarpReduce(TempStorage &) {}

    // As on a GPU, only lane 0 gets the result.
    template <typename Combine> T Reduce(T input, Combine combine) {
        constexpr int LANES = 32;
        static T of_thread[1024];
        T *lane = of_thread + threadIdx.x;
        *lane = input;
        __syncwarp();
        if (threadIdx.x % LANES == 0)
            for (int step = 1; step < LANES; step *= 2)
                for (int l = 0; l < LANES; l += 2 * step) lane[l] = combine(lane[l], lane[l + step]);
        const T result = threadIdx.x % LANES == 0 ? *lane : input;
        __syncwarp();
        return result;
    }

    T Sum(T input) {
        return Reduce(input, [](T x, T y) { return x + y; });
    }
};
} // namespace cub
