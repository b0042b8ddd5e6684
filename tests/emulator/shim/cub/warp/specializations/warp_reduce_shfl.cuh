// CUB's shuffle reduction is inline PTX. This combines the lanes in the same tree, at one meeting of the warp.
#pragma once
#include <cub/util_type.cuh>

CUB_NAMESPACE_BEGIN
namespace detail {
template <typename T, int LANES> struct WarpReduceShfl {
    struct TempStorage {};
    explicit WarpReduceShfl(TempStorage &) {}

    // As on a GPU, only lane 0 gets the result.
    template <bool, typename Combine> T Reduce(T input, int, Combine combine) {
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
};
} // namespace detail
CUB_NAMESPACE_END
