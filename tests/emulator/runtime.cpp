// Devices, streams and launches. Work runs only when the host waits for it, so a missing wait shows.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <cuda.h>
#include <dlfcn.h>
#include <map>
#include <mutex>
#include <set>
#include <vector>

#include "emulator.h"

struct CUstream_st {
    int device;
    std::vector<std::function<void()>> work;
};

namespace emulator {
namespace {

std::recursive_mutex mutex;
std::set<cudaStream_t> streams;
std::set<int> failed_devices;
std::set<int> opened_devices;
thread_local int device_of_thread;
thread_local bool has_context;
long launches;

struct KernelLog {
    std::map<void *, unsigned> largest_grid;
    ~KernelLog() {
        const char *path = getenv("TEQ_EMULATOR_LOG");
        FILE *file = path ? fopen(path, "a") : nullptr;
        if (!file) return;
        Dl_info info;
        for (const auto &[kernel, blocks] : largest_grid)
            if (dladdr(kernel, &info) && info.dli_sname) fprintf(file, "%s %u\n", info.dli_sname, blocks);
        fclose(file);
    }
} kernel_log;

std::map<std::pair<int, const void *>, size_t> asked_shared; // by device and kernel

size_t shared_limit(const void *kernel) {
    const auto asked = asked_shared.find({device_of_thread, kernel});
    return asked == asked_shared.end() ? PLAIN_SHARED_BYTES : asked->second;
}

int processors() { return static_cast<int>(setting("TEQ_EMULATOR_PROCESSORS", 2)); }
int shared_a_block() { return static_cast<int>(setting("TEQ_EMULATOR_SHARED", 99)) << 10; }

cudaError_t health() { return failed_devices.count(device_of_thread) ? cudaErrorLaunchFailure : cudaSuccess; }

void drain(cudaStream_t stream) {
    if (stream->work.empty()) return;
    open_device_memory(true);
    for (const auto &work : stream->work)
        if (health() == cudaSuccess) work();
    open_device_memory(false);
    stream->work.clear();
}

} // namespace

Lock::Lock() { mutex.lock(); }
Lock::~Lock() { mutex.unlock(); }

int current_device() { return device_of_thread; }

bool device_is_in(const char *set) { return setting(set, 0) >> device_of_thread & 1; }

cudaError_t open_current_device() {
    const Lock lock;
    has_context = !device_is_in("TEQ_EMULATOR_BUSY");
    const char *path = getenv("TEQ_EMULATOR_OPENED");
    FILE *file = path && opened_devices.insert(device_of_thread).second ? fopen(path, "a") : nullptr;
    if (file) fprintf(file, "%d\n", device_of_thread), fclose(file);
    return has_context ? cudaSuccess : cudaErrorDevicesUnavailable;
}

// The stand-ins for the driver and for cuSPARSE are part of the program.
void *open_library(const char *name) {
    const bool is_missing = strstr(name, "cusparse") && setting("TEQ_EMULATOR_NO_CUSPARSE", 0);
    return dlopen(is_missing ? "libcusparse.so.missing" : nullptr, RTLD_NOW);
}

long setting(const char *name, long otherwise) {
    const char *value = getenv(name);
    return value ? strtol(value, nullptr, 10) : otherwise;
}

void die(const char *why) {
    fprintf(stderr, "emulator: %s\n", why);
    abort();
}

void drain_all_streams() {
    for (cudaStream_t stream : streams)
        if (stream->device == device_of_thread) drain(stream);
}

cudaError_t enqueue(cudaStream_t stream, std::function<void()> work) {
    const Lock lock;
    if (!streams.count(stream) || stream->device != device_of_thread) return cudaErrorInvalidResourceHandle;
    stream->work.push_back(std::move(work));
    return health();
}

cudaError_t launch(const cudaLaunchConfig_t &config, void *name, std::function<void()> kernel) {
    const Lock lock;
    const dim3 grid = config.gridDim, block = config.blockDim;
    if (grid.x < 1 || grid.x > 0x7FFFFFFF || grid.y > 65535 || grid.z > 65535 || block.x < 1 || block.x > 1024 ||
        config.dynamicSmemBytes > shared_limit(name))
        return cudaErrorInvalidConfiguration;
    if (grid.y * grid.z * block.y * block.z != 1) die("only one-dimensional launches are emulated");
    unsigned &largest = kernel_log.largest_grid[name];
    largest = grid.x > largest ? grid.x : largest;
    if (++launches == setting("TEQ_EMULATOR_FAIL_LAUNCH", 0)) kernel = [] { failed_devices.insert(device_of_thread); };
    return enqueue(config.stream, [config, name, kernel] { run_grid(config, name, kernel); });
}

} // namespace emulator

using namespace emulator;

cudaError_t cudaGetDeviceCount(int *count) {
    if (setting("TEQ_EMULATOR_DEVICES", 1) == 0) return cudaErrorNoDevice; // and the count stays unwritten
    *count = static_cast<int>(setting("TEQ_EMULATOR_DEVICES", 1));
    return cudaSuccess;
}

cudaError_t cudaGetDevice(int *device) {
    *device = device_of_thread;
    return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
    if (device < 0 || device >= setting("TEQ_EMULATOR_DEVICES", 1)) return cudaErrorInvalidDevice;
    device_of_thread = device;
    return open_current_device(); // since CUDA 12
}

// A context is its device's number, plus 1.
CUresult cuCtxGetCurrent(CUcontext *pctx) {
    *pctx = __builtin_bit_cast(CUcontext, intptr_t{has_context ? device_of_thread + 1 : 0});
    return CUDA_SUCCESS;
}

CUresult cuCtxSetCurrent(CUcontext ctx) {
    has_context = ctx != nullptr;
    device_of_thread = has_context ? static_cast<int>(reinterpret_cast<intptr_t>(ctx)) - 1 : 0;
    return CUDA_SUCCESS;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp *prop, int) {
    *prop = {};
    snprintf(prop->name, sizeof prop->name, "emulator");
    prop->major = 8;
    prop->totalGlobalMem = total_bytes();
    prop->multiProcessorCount = processors();
    return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int *value, cudaDeviceAttr attr, int) {
    switch (attr) {
    case cudaDevAttrMultiProcessorCount: *value = processors(); break;
    case cudaDevAttrMaxSharedMemoryPerBlockOptin: *value = shared_a_block(); break;
    case cudaDevAttrMaxSharedMemoryPerMultiprocessor: *value = shared_a_block() + 1024; break;
    default: return cudaErrorInvalidValue;
    }
    return cudaSuccess;
}

cudaError_t cudaFuncSetAttribute(const void *func, cudaFuncAttribute attr, int value) {
    const Lock lock;
    if (attr != cudaFuncAttributeMaxDynamicSharedMemorySize || value > shared_a_block()) return cudaErrorInvalidValue;
    asked_shared[{device_of_thread, func}] = static_cast<size_t>(value);
    return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *pStream, unsigned) {
    const Lock lock;
    if (const cudaError_t error = open_current_device()) return error;
    streams.insert(*pStream = new CUstream_st{device_of_thread, {}});
    return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
    const Lock lock;
    if (!streams.count(stream) || stream->device != device_of_thread) return cudaErrorInvalidResourceHandle;
    drain(stream);
    return health();
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
    const Lock lock;
    const cudaError_t error = cudaStreamSynchronize(stream);
    if (streams.erase(stream)) delete stream;
    return error;
}

cudaError_t cudaGetLastError() { return cudaSuccess; }

const char *cudaGetErrorString(cudaError_t error) {
    switch (error) {
    case cudaErrorNoDevice: return "no CUDA-capable device is detected";
    case cudaErrorMemoryAllocation: return "out of memory";
    case cudaErrorDevicesUnavailable: return "CUDA-capable device(s) is/are busy or unavailable";
    case cudaErrorLaunchFailure: return "unspecified launch failure";
    default: return "invalid argument";
    }
}
