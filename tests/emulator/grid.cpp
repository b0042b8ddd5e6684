// Runs a grid, block by block. Each warp goes as far as it can before the next one starts, which is the
// schedule most likely to expose a missing barrier.
#include <cstring>
#include <sanitizer/asan_interface.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "device.h"

#include "cuda/vectors.cuh"

uint3 threadIdx, blockIdx;
dim3 blockDim, gridDim;
thread_local Pack<float> dynamic_shared[emulator::MOST_SHARED_BYTES / sizeof(Pack<float>)];

namespace emulator {
namespace {

constexpr size_t STACK_BYTES = 256 << 10;
constexpr int WARP = 32, MOST_THREADS = 1024;
enum State { READY, AT_WARP, AT_BLOCK, DONE };

#ifdef __x86_64__
// swapcontext makes a system call at each switch, which is 30 times slower.
using Context = void *;
__attribute__((naked, noinline)) void switch_context(Context *, Context *) {
    asm("push %rbx; push %rbp; push %r12; push %r13; push %r14; push %r15; mov %rsp, (%rdi); mov (%rsi), %rsp;"
        "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbp; pop %rbx; pop %rcx; jmp *%rcx");
}

void make_context(Context *context, char *stack, size_t bytes, void (*entry)()) {
    void **frame = reinterpret_cast<void **>(stack + bytes) - 8; // six registers, the entry, and its return address
    memset(static_cast<void *>(frame), 0, 8 * sizeof *frame);
    frame[6] = reinterpret_cast<void *>(entry);
    *context = static_cast<void *>(frame);
}
#else
using Context = ucontext_t;
void switch_context(Context *from, Context *to) { swapcontext(from, to); }

void make_context(Context *context, char *stack, size_t bytes, void (*entry)()) {
    getcontext(context);
    context->uc_stack = {stack, 0, bytes};
    makecontext(context, entry, 0);
}
#endif

struct Fiber {
    Context context;
    const void *stack;
    size_t stack_bytes;
    State state;
    unsigned awaited; // the lanes that it meets, when AT_WARP
};

Fiber fibers[MOST_THREADS], scheduler;
const std::function<void()> *running;

void transfer(Fiber &from, Fiber &to) {
#ifdef __SANITIZE_ADDRESS__
    void *fake_stack = nullptr;
    __sanitizer_start_switch_fiber(&fake_stack, to.stack, to.stack_bytes);
    switch_context(&from.context, &to.context);
    __sanitizer_finish_switch_fiber(fake_stack, &to.stack, &to.stack_bytes);
#else
    switch_context(&from.context, &to.context);
#endif
}

void pause_as(State state) {
    fibers[threadIdx.x].state = state;
    transfer(fibers[threadIdx.x], scheduler);
}

// A fiber lives on, and runs one thread after another.
void serve() {
#ifdef __SANITIZE_ADDRESS__
    __sanitizer_finish_switch_fiber(nullptr, &scheduler.stack, &scheduler.stack_bytes);
#endif
    for (;;) {
        (*running)();
        pause_as(DONE);
    }
}

void make_fiber(int thread) {
    void *stack = mmap(nullptr, STACK_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (stack == MAP_FAILED || mprotect(stack, 4096, PROT_NONE)) die("no room for a stack");
    fibers[thread].stack = stack;
    fibers[thread].stack_bytes = STACK_BYTES;
    // Staggered tops keep the stacks out of each other's cache sets.
    make_context(&fibers[thread].context, static_cast<char *>(stack), STACK_BYTES - size_t{320} * (thread % 64), serve);
}

// The lanes of a warp that have all come to the meeting that they name.
unsigned lanes_that_met(const Fiber *warp, int size) {
    for (int lane = 0; lane < size; lane++) {
        if (warp[lane].state != AT_WARP) continue;
        const unsigned awaited = warp[lane].awaited;
        if (!(awaited >> lane & 1)) die("a warp's mask leaves out a calling lane");
        bool all_here = true;
        for (int other = 0; other < size; other++)
            if (awaited >> other & 1)
                all_here = all_here && warp[other].state == AT_WARP && warp[other].awaited == awaited;
        if (all_here) return awaited;
    }
    return 0;
}

// Runs a warp until it ends or reaches the block's barrier.
State run_warp(int first, int size, bool descending) {
    for (unsigned ready = ~0U; ready;) {
        for (int i = 0; i < size; i++) {
            const int lane = descending ? size - 1 - i : i;
            threadIdx.x = first + lane;
            if (ready >> lane & 1) transfer(scheduler, fibers[threadIdx.x]);
        }
        ready = lanes_that_met(fibers + first, size);
        if (note_warp_meeting) note_warp_meeting(first, ready);
    }
    for (int lane = 0; lane < size; lane++)
        if (fibers[first + lane].state != fibers[first].state || fibers[first].state == AT_WARP)
            die("the threads of a warp parted at a barrier");
    return fibers[first].state;
}

void run_block(int threads, bool descending) {
    const int warps = (threads + WARP - 1) / WARP;
    for (State block = READY; block != DONE;) {
        if (note_block_meeting) note_block_meeting();
        for (int i = 0; i < warps; i++) {
            const int first = WARP * (descending ? warps - 1 - i : i);
            const State warp = run_warp(first, threads - first < WARP ? threads - first : WARP, descending);
            if (i > 0 && warp != block) die("the warps of a block parted at a barrier");
            block = warp;
        }
    }
}

} // namespace

bool is_on_own_stack(const void *address) {
    return reinterpret_cast<uintptr_t>(address) - reinterpret_cast<uintptr_t>(fibers[threadIdx.x].stack) < STACK_BYTES;
}

void meet_block() { pause_as(AT_BLOCK); }

bool vote_in_block(bool vote) {
    static bool any;
    any = any || vote;
    meet_block();
    const bool result = any;
    meet_block();
    any = false;
    meet_block();
    return result;
}

void meet_warp(unsigned lanes) {
    fibers[threadIdx.x].awaited = lanes;
    pause_as(AT_WARP);
}

uint64_t exchange_in_warp(unsigned lanes, uint64_t value, int from) {
    static uint64_t of_thread[MOST_THREADS];
    if (!(lanes >> from & 1)) die("a shuffle reads a lane that takes no part");
    of_thread[threadIdx.x] = value;
    meet_warp(lanes);
    const uint64_t result = of_thread[threadIdx.x / WARP * WARP + from];
    meet_warp(lanes);
    return result;
}

void run_grid(const cudaLaunchConfig_t &config, const void *name, const std::function<void()> &kernel) {
    const bool descending = setting("TEQ_EMULATOR_DESCENDING", 0) != 0;
    gridDim = config.gridDim;
    blockDim = config.blockDim;
    running = &kernel;
    for (unsigned thread = 0; thread < blockDim.x; thread++)
        if (!fibers[thread].stack) make_fiber(static_cast<int>(thread));
    char *shared = reinterpret_cast<char *>(dynamic_shared);
    const size_t used = config.dynamicSmemBytes;
    ASAN_POISON_MEMORY_REGION(shared + used, MOST_SHARED_BYTES - used);
    if (note_launch) note_launch(name);
    for (unsigned block = 0; block < gridDim.x; block++) {
        blockIdx.x = descending ? gridDim.x - 1 - block : block;
        memset(shared, 0xFF, used);
        if (note_new_block) note_new_block();
        run_block(static_cast<int>(blockDim.x), descending);
    }
    if (note_launch) note_launch(nullptr);
    ASAN_UNPOISON_MEMORY_REGION(shared + used, MOST_SHARED_BYTES - used);
}

} // namespace emulator
