// Device memory: filled with NaNs, ending at a guard page, and closed to the host between waits.
#include <cstdlib>
#include <cstring>
#include <map>
#include <sanitizer/asan_interface.h>
#include <sys/mman.h>
#include <unistd.h>

#include "emulator.h"

namespace emulator {
namespace {

constexpr size_t ALIGNMENT = 256;

struct Allocation {
    char *pages;
    size_t page_bytes, bytes;
    int device;
};

std::map<const char *, Allocation> allocations;

size_t round_up(size_t bytes, size_t unit) { return (bytes + unit - 1) / unit * unit; }

size_t free_bytes() {
    size_t left = device_is_in("TEQ_EMULATOR_FULL") ? 64 << 10 : total_bytes();
    for (const auto &[address, allocation] : allocations)
        if (allocation.device == current_device()) left -= allocation.bytes;
    return left;
}

} // namespace

size_t total_bytes() { return static_cast<size_t>(setting("TEQ_EMULATOR_MEMORY", 4096)) << 20; }

bool is_device_memory(const void *address, size_t bytes) {
    const char *start = static_cast<const char *>(address);
    auto found = allocations.upper_bound(start);
    if (found == allocations.begin()) return false;
    --found;
    return found->second.device == current_device() && start + bytes <= found->first + found->second.bytes;
}

// Only the current device's memory opens.
void open_device_memory(bool open) {
    for (const auto &[address, allocation] : allocations)
        if (allocation.device == current_device())
            mprotect(allocation.pages, allocation.page_bytes, open ? PROT_READ | PROT_WRITE : PROT_NONE);
}

} // namespace emulator

using namespace emulator;

extern "C" size_t emulator_live_allocations(void) { return allocations.size(); }

cudaError_t cudaMalloc(void **devPtr, size_t size) {
    const Lock lock;
    if (const cudaError_t error = open_current_device()) return error;
    const size_t granted = ALIGNMENT + (static_cast<size_t>(setting("TEQ_EMULATOR_GRANT", 0)) << 10);
    if (device_is_in("TEQ_EMULATOR_FICKLE") && size > granted) return cudaErrorMemoryAllocation;
    if (size > free_bytes() || (allocation_may_succeed && !allocation_may_succeed())) return cudaErrorMemoryAllocation;
    const size_t page = static_cast<size_t>(sysconf(_SC_PAGESIZE)), page_bytes = round_up(size, page);
    char *pages = static_cast<char *>(
        mmap(nullptr, page_bytes + page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    if (pages == MAP_FAILED) return cudaErrorMemoryAllocation;
    madvise(pages, page_bytes, MADV_HUGEPAGE);
    char *start = pages + page_bytes - round_up(size, ALIGNMENT);
    memset(start, 0xFF, size);
    ASAN_POISON_MEMORY_REGION(pages, start - pages);
    ASAN_POISON_MEMORY_REGION(start + size, round_up(size, ALIGNMENT) - size);
    mprotect(pages, page_bytes + page, PROT_NONE);
    allocations[start] = {pages, page_bytes, size, current_device()};
    *devPtr = start;
    return cudaSuccess;
}

cudaError_t cudaFree(void *devPtr) {
    const Lock lock;
    if (!devPtr) return cudaSuccess;
    drain_all_streams();
    const auto found = allocations.find(static_cast<char *>(devPtr));
    if (found == allocations.end()) die("cudaFree of what cudaMalloc did not give");
    ASAN_UNPOISON_MEMORY_REGION(found->second.pages, found->second.page_bytes);
    munmap(found->second.pages, found->second.page_bytes + static_cast<size_t>(sysconf(_SC_PAGESIZE)));
    allocations.erase(found);
    return cudaSuccess;
}

cudaError_t cudaMallocHost(void **ptr, size_t size) {
    *ptr = aligned_alloc(ALIGNMENT, round_up(size, ALIGNMENT));
    return *ptr ? cudaSuccess : cudaErrorMemoryAllocation;
}

cudaError_t cudaFreeHost(void *ptr) {
    free(ptr);
    return cudaSuccess;
}

cudaError_t cudaMemGetInfo(size_t *free, size_t *total) {
    const Lock lock;
    *free = free_bytes();
    *total = total_bytes();
    return open_current_device();
}

cudaError_t cudaMemcpyAsync(void *dst, const void *src, size_t count, cudaMemcpyKind kind, cudaStream_t stream) {
    const Lock lock;
    if (!is_device_memory(kind == cudaMemcpyHostToDevice ? dst : src, count)) return cudaErrorInvalidValue;
    return enqueue(stream, [=] { memcpy(dst, src, count); });
}

cudaError_t cudaMemsetAsync(void *devPtr, int value, size_t count, cudaStream_t stream) {
    const Lock lock;
    if (!is_device_memory(devPtr, count)) return cudaErrorInvalidValue;
    return enqueue(stream, [=] { memset(devPtr, value, count); });
}
