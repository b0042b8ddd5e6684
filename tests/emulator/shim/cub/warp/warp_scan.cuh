// CUB's is inline PTX.
#pragma once

namespace cub {
template <typename T> struct WarpScan {
    struct TempStorage {
        T of_lane[32];
    };
    TempStorage &storage;
    explicit WarpScan(TempStorage &shared) : storage(shared) {}

    void ExclusiveSum(T input, T &before, T &total) {
        const unsigned own = threadIdx.x % 32;
        storage.of_lane[own] = input;
        __syncwarp();
        before = total = 0;
        for (unsigned lane = 0; lane < 32; lane++) {
            if (lane == own) before = total;
            total += storage.of_lane[lane];
        }
    }
};
} // namespace cub
