// CUB's shuffle scan is inline PTX, so its own scan through shared memory takes that one's place.
#pragma once
#include <cub/warp/specializations/warp_scan_smem.cuh>

CUB_NAMESPACE_BEGIN
namespace detail {
template <typename T, int LANES> using WarpScanShfl = WarpScanSmem<T, LANES>;
}
CUB_NAMESPACE_END
