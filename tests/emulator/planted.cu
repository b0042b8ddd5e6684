// Faults that the emulator must catch. Exits 0 if the named program gives the right answer.
#include <cstdio>
#include <cstring>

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

int main(int argc, char **argv) {
    const auto planted = [&](const char *fault) { return argc > 1 && strcmp(argv[1], fault) == 0; };
    float *device, host[THREADS] = {};
    cudaLaunchConfig_t config = {};
    config.gridDim = dim3(1, planted("grid") ? 65536 : 1);
    config.blockDim = dim3(planted("block") ? 1025 : THREADS);
    config.dynamicSmemBytes = sizeof *dynamic_shared;
    if (cudaMalloc(&device, sizeof host) || cudaStreamCreateWithFlags(&config.stream, 0)) return 2;
    if (cudaLaunchKernelEx(&config, planted("divergence") ? diverge : broadcast, device, !planted("race"),
                           (int)planted("overrun"), (int)planted("shared-overrun")) ||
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
