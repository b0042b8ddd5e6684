// The CUDA back end: devices, memory and a stream. Every call is checked, and the first failure is kept.
#include <cstdio>
#include <cstdlib>
#include <cuda.h>
#include <dlfcn.h>
#include <unistd.h>

#include "cuda/gpu.h"

enum { OLDEST_ARCHITECTURE = 70 };

// For a call that must come after all earlier ones.
static Gpu *in_turn(Backend *backend) {
    launch_held(gpu_of(backend));
    return gpu_of(backend);
}

template <typename Allocator> static void *allocate_by(Allocator allocator, Backend *backend, size_t bytes) {
    Gpu *gpu = gpu_of(backend);
    void *memory = nullptr;
    if (has_failed(gpu)) return nullptr;
    const cudaError_t error = allocator(&memory, bytes ? bytes : 1);
    if (error != cudaErrorMemoryAllocation) return succeeded(gpu, error, "an allocation") ? memory : nullptr;
    cudaGetLastError(); // no room is no failure, so clear it
    return nullptr;
}

static void *allocate(Backend *backend, size_t bytes) {
    return allocate_by([](void **memory, size_t size) { return cudaMalloc(memory, size); }, backend, bytes);
}

static void *allocate_pinned(Backend *backend, size_t bytes) {
    return allocate_by([](void **memory, size_t size) { return cudaMallocHost(memory, size); }, backend, bytes);
}

// Waits after a failure too: queued copies may still name the caller's memory.
static void wait(Backend *backend) {
    Gpu *gpu = in_turn(backend);
    succeeded(gpu, cudaStreamSynchronize(gpu->stream), "a kernel or a copy");
}

static void release(Backend *backend, void *memory) {
    Gpu *gpu = in_turn(backend);
    succeeded(gpu, cudaFree(memory), "freeing memory");
}

static void release_pinned(Backend *backend, void *memory) {
    wait(backend);
    succeeded(gpu_of(backend), cudaFreeHost(memory), "freeing memory");
}

template <cudaMemcpyKind direction> static void copy(Backend *backend, void *to, const void *from, size_t bytes) {
    Gpu *gpu = in_turn(backend);
    if (bytes && !has_failed(gpu)) succeeded(gpu, cudaMemcpyAsync(to, from, bytes, direction, gpu->stream), "a copy");
}

static void select_samples(Backend *backend, Batch *batch) {
    Gpu *gpu = in_turn(backend);
    int count = 0;
    copy<cudaMemcpyDeviceToHost>(backend, &count, launch_selection(gpu, batch), sizeof count);
    wait(backend);
    batch->active_count = has_failed(gpu) ? 0 : count;
}

static void draw(Backend *backend, const Stage *stage, const Batch *batch, const Field *field) {
    Gpu *gpu = in_turn(backend);
    stage->drawing.kind == DRAW_FIELD ? launch_field(gpu, stage, batch, field) : launch_tables(gpu, stage, batch);
}

static void run_resident(Backend *backend, const Stage *stage, const Batch *batch) {
    launch_resident(in_turn(backend), stage, batch);
}

static void multiply(Backend *backend, SparseMatrix *matrix, const double *x, double *y) {
    sparse_multiply(in_turn(backend), matrix, x, y);
}

// Null where there is no driver.
template <typename Function> static Function *driver_function(const char *name) {
    static void *loaded;
    void *driver = __atomic_load_n(&loaded, __ATOMIC_ACQUIRE);
    if (!driver) __atomic_store_n(&loaded, driver = dlopen("libcuda.so.1", RTLD_NOW | RTLD_LOCAL), __ATOMIC_RELEASE);
    return driver ? reinterpret_cast<Function *>(dlsym(driver, name)) : nullptr;
}

// The current context belongs to the thread, which may be the caller's own. It is put back through the driver: the
// runtime names device 0 where there was none, and going back to that would open it.
static void enter(Backend *backend) {
    Gpu *gpu = gpu_of(backend);
    const auto get_context = driver_function<decltype(cuCtxGetCurrent)>("cuCtxGetCurrent");
    if (!get_context || get_context(&gpu->callers_context) != CUDA_SUCCESS) gpu->callers_context = nullptr;
    succeeded(gpu, cudaSetDevice(gpu->device), "starting");
}

static void leave(Backend *backend) {
    const auto set_context = driver_function<decltype(cuCtxSetCurrent)>("cuCtxSetCurrent");
    if (set_context) set_context(gpu_of(backend)->callers_context);
}

// CUDA does not work in a child that was forked after it had started.
static bool can_start(char *why, size_t size) {
    static pid_t started_in;
    const pid_t process = getpid(), first = __sync_val_compare_and_swap(&started_in, 0, process);
    if (first == 0 || first == process) return true;
    snprintf(why, size, "this process was forked after its parent had started CUDA");
    return false;
}

static void close_gpu(Backend *backend) {
    Gpu *gpu = gpu_of(backend);
    sparse_close(gpu);
    if (gpu->counters) release(backend, gpu->counters);
    if (gpu->stream) succeeded(gpu, cudaStreamDestroy(gpu->stream), "closing a stream");
    leave(backend);
    free(gpu);
}

int cuda_count(char *why, size_t size) {
    if (!can_start(why, size)) return 0;
    int count = 0;
    const cudaError_t error = cudaGetDeviceCount(&count);
    if (error == cudaErrorInsufficientDriver)
        snprintf(why, size, "the NVIDIA driver is missing, or older than CUDA %d.%d needs", CUDART_VERSION / 1000,
                 CUDART_VERSION % 1000 / 10);
    else if (error != cudaSuccess || count == 0)
        snprintf(why, size, "%s", error == cudaSuccess ? "no GPU is visible" : cudaGetErrorString(error));
    return error == cudaSuccess ? count : 0;
}

bool cuda_describe(int device, bool open, GpuInfo *info, char *why, size_t size) {
    if (!can_start(why, size)) return false;
    Gpu gpu = {};
    gpu.device = device;
    cudaDeviceProp properties;
    *info = {};
    if (succeeded(&gpu, cudaGetDeviceProperties(&properties, device), "a query")) {
        snprintf(info->name, sizeof info->name, "%s", properties.name);
        info->major = properties.major;
        info->minor = properties.minor;
        info->processors = properties.multiProcessorCount;
        info->total_bytes = properties.totalGlobalMem;
    }
    if (open && 10 * info->major + info->minor < OLDEST_ARCHITECTURE)
        record_failure(&gpu, "starting", "teq needs sm_70 or later");
    if (open && !has_failed(&gpu)) {
        enter(&gpu.backend);
        if (!has_failed(&gpu)) succeeded(&gpu, cudaMemGetInfo(&info->free_bytes, &info->total_bytes), "a query");
        leave(&gpu.backend);
    }
    if (has_failed(&gpu)) snprintf(why, size, "%s", gpu.backend.failure);
    return !has_failed(&gpu);
}

static bool find_limits(Gpu *gpu) {
    const auto ask = [gpu](cudaDeviceAttr attribute) {
        int value = 0;
        succeeded(gpu, cudaDeviceGetAttribute(&value, attribute, gpu->device), "a query");
        return value;
    };
    gpu->backend.traits = cuda_traits(ask(cudaDevAttrMultiProcessorCount));
    gpu->shared_a_block = ask(cudaDevAttrMaxSharedMemoryPerBlockOptin);
    gpu->shared_a_processor = ask(cudaDevAttrMaxSharedMemoryPerMultiprocessor);
    return !has_failed(gpu);
}

Backend *cuda_open(int device, char *why, size_t size) {
    if (!can_start(why, size)) return nullptr;
    Gpu *gpu = static_cast<Gpu *>(calloc(1, sizeof *gpu));
    if (!gpu) {
        snprintf(why, size, "out of memory");
        return nullptr;
    }
    Backend *backend = &gpu->backend;
    backend->enter = enter;
    backend->leave = leave;
    backend->allocate = allocate;
    backend->release = release;
    backend->allocate_pinned = allocate_pinned;
    backend->release_pinned = release_pinned;
    backend->upload = copy<cudaMemcpyHostToDevice>;
    backend->download = copy<cudaMemcpyDeviceToHost>;
    backend->run_pass = hold_pass;
    backend->draw = draw;
    backend->run_resident = run_resident;
    backend->select = select_samples;
    backend->multiply = multiply;
    backend->forget = sparse_forget;
    backend->wait = wait;
    backend->close = close_gpu;
    gpu->device = device;
    enter(backend);
    if (!has_failed(gpu) && find_limits(gpu) &&
        succeeded(gpu, cudaStreamCreateWithFlags(&gpu->stream, cudaStreamNonBlocking), "making a stream") &&
        succeeded(gpu, cudaMalloc(&gpu->counters, sizeof(Counters)), "an allocation")) {
        clear(gpu, gpu->counters, sizeof(Counters));
        leave(backend);
        return backend;
    }
    snprintf(why, size, "%s", backend->failure);
    close_gpu(backend);
    return nullptr;
}
