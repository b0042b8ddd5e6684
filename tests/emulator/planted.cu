// Faults that the emulator must catch. Exits 0 if the named program gives the right answer.
#include <cstdio>
#include <cstring>

#include "cuda/exact_sums.cuh"
#include "cuda/vectors.cuh"

extern __shared__ Pack<float> dynamic_shared[];
enum { THREADS = 64 };

// Thread 0 hands a value to the others.
static __global__ void broadcast(float *out, bool barrier, int stray_global, int stray_shared) {
    if (threadIdx.x == 0) dynamic_shared[stray_shared][0] = 42;
    if (barrier) __syncthreads();
    out[threadIdx.x + stray_global] = dynamic_shared[stray_shared][0];
}

static __global__ void diverge(float *, bool, int, int) {
    if (threadIdx.x < 5) __syncthreads();
}

// The threads' shares of 42 go into one bin. A look at its exponent would spare most atomics, but races with them.
static __global__ void sum_exactly(float *out, bool never_looks, int, int) {
    const ExactSums sums = ExactSums::in(dynamic_shared, 1, 40);
    if (threadIdx.x == 0) sums.reset(0, 0);
    __syncthreads();
    if (never_looks || sums.exponent[0] == 0) sums.measure(0, 42.0 / THREADS);
    __syncthreads();
    sums.add(0, 42.0 / THREADS);
    __syncthreads();
    out[threadIdx.x] = (float)sums.total(0);
}

int main(int argc, char **argv) {
    const auto planted = [&](const char *fault) { return argc > 1 && strcmp(argv[1], fault) == 0; };
    float *device, host[THREADS] = {};
    cudaLaunchConfig_t config = {};
    config.gridDim = dim3(planted("two-blocks") ? 2 : 1, planted("grid") ? 65536 : 1);
    config.blockDim = dim3(planted("block") ? 1025 : THREADS);
    const bool sums = planted("sum") || planted("early-look");
    config.dynamicSmemBytes = sums ? ExactSums::BYTES_A_BIN : sizeof *dynamic_shared;
    if (cudaMalloc(&device, sizeof host) || cudaStreamCreateWithFlags(&config.stream, 0)) return 2;
    if (cudaLaunchKernelEx(&config,
                           planted("divergence") ? diverge
                           : sums                ? sum_exactly
                                                 : broadcast,
                           device, !planted("race") && !planted("early-look"), (int)planted("overrun"),
                           (int)planted("shared-overrun")) ||
        cudaMemcpyAsync(host, device, sizeof host, cudaMemcpyDeviceToHost, config.stream))
        return 1;
    if (!planted("missing-wait")) cudaStreamSynchronize(config.stream);
    if (planted("host-access")) host[0] = device[0];
    int wrong = 0;
    for (const float value : host) wrong += !(value == 42);
    printf("%d of %d values are wrong\n", wrong, THREADS);
    cudaFree(device);
    cudaStreamDestroy(config.stream);
    return wrong != 0;
}
