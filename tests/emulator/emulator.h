// Runs CUDA kernels on the CPU. The environment sets it up, and is read afresh at each use:
//   TEQ_EMULATOR_DEVICES      how many GPUs there are [1]
//   TEQ_EMULATOR_MEMORY       MiB on each [4096]
//   TEQ_EMULATOR_BUSY         a bit for each GPU that another process has for itself
//   TEQ_EMULATOR_FULL         a bit for each on which only 64 KiB are free
//   TEQ_EMULATOR_FICKLE       a bit for each that refuses blocks of more than TEQ_EMULATOR_GRANT KiB [0], whatever is
//   free TEQ_EMULATOR_NO_CUSPARSE  1 if that is not installed TEQ_EMULATOR_PROCESSORS   multiprocessors of each [2]
//   TEQ_EMULATOR_SHARED       KiB of shared memory that a block may ask for, up to 227 [99]
//   TEQ_EMULATOR_DESCENDING   1 runs blocks and threads from the last to the first
//   TEQ_EMULATOR_FAIL_LAUNCH  the device fails at this launch, counting from 1
//   TEQ_EMULATOR_LOG          a file that gets each kernel's name, and its largest grid, at exit
//   TEQ_EMULATOR_OPENED       a file that gets the number of each GPU as it is opened
#pragma once
#include <cstdint>
#include <cuda_runtime_api.h>
#include <functional>

extern uint3 threadIdx, blockIdx;
extern dim3 blockDim, gridDim;

namespace emulator {

// A kernel must ask for more than the first.
constexpr size_t PLAIN_SHARED_BYTES = 48 << 10, MOST_SHARED_BYTES = 227 << 10;

// grid.cpp: a block's threads as fibers.
void run_grid(const cudaLaunchConfig_t &config, const void *name, const std::function<void()> &kernel);
bool is_on_own_stack(const void *address);
void meet_block();
bool vote_in_block(bool vote); // whether any thread does
void meet_warp(unsigned lanes);
uint64_t exchange_in_warp(unsigned lanes, uint64_t value, int from);

// races.cpp, which only some programs have.
enum AccessKind { READING, WRITING, ATOMIC, ACCESS_KINDS };
[[gnu::weak]] void note_launch(const void *kernel); // null at its end
[[gnu::weak]] void note_new_block();
[[gnu::weak]] void note_fence();
[[gnu::weak]] void note_block_meeting();
[[gnu::weak]] void note_warp_meeting(int first, unsigned lanes);
[[gnu::weak]] void note_access(const void *address, size_t bytes, AccessKind kind);

// memory.cpp: device memory, which only queued work may touch.
size_t total_bytes();
bool is_device_memory(const void *address, size_t bytes);
void open_device_memory(bool open);

// runtime.cpp: streams, which put work off until a wait.
cudaError_t launch(const cudaLaunchConfig_t &config, void *name, std::function<void()> kernel);
cudaError_t enqueue(cudaStream_t stream, std::function<void()> work);
void drain_all_streams();
int current_device();
cudaError_t open_current_device(); // as the runtime does when it first needs one
bool device_is_in(const char *set);
void *open_library(const char *name);
long setting(const char *name, long otherwise);
[[noreturn]] void die(const char *why);

// Held by every call into the runtime.
struct Lock {
    Lock();
    ~Lock();
};

} // namespace emulator

// Asked before each device allocation, if a test defines it.
extern "C" bool allocation_may_succeed(void) __attribute__((weak));
