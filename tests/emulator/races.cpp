// Finds data races in kernels that were compiled with -fsanitize=thread. These are that sanitizer's hooks, without its
// runtime. Two threads race if they touch one byte, not both by reading nor both atomically, and have not met since.
// Blocks never meet, but one that has passed a fence is taken to have waited for the others.
#include <cstdio>
#include <dlfcn.h>
#include <unordered_map>

#include "emulator.h"

namespace emulator {
namespace {

constexpr int WARP = 32, MOST_THREADS = 1024;

struct Access {
    uint64_t time; // 0 for none
    unsigned block, thread;
};

// For each kind, the first that a later access may still race with, and the latest.
struct History {
    Access first[ACCESS_KINDS], latest[ACCESS_KINDS];
};

struct Watch {
    std::unordered_map<uintptr_t, History> of_byte;
    uint64_t now = 1, block_met = 0, warp_met[MOST_THREADS][WARP] = {};
    const void *kernel = nullptr;
    bool is_fenced = false;
} watch;
thread_local bool is_watching;

bool came_before(Access earlier, const void *address) {
    if (earlier.time == 0) return true;
    if (earlier.block != blockIdx.x) return watch.is_fenced || !is_device_memory(address, 1);
    const bool in_warp = earlier.thread / WARP == threadIdx.x / WARP;
    return earlier.thread == threadIdx.x || earlier.time < watch.block_met ||
           (in_warp && earlier.time < watch.warp_met[threadIdx.x][earlier.thread % WARP]);
}

[[noreturn]] void report(AccessKind kind, AccessKind earlier_kind, Access earlier) {
    static const char *const verbs[] = {"read", "wrote", "atomically changed"};
    Dl_info info = {};
    dladdr(watch.kernel, &info);
    fprintf(stderr, "in %s, thread %u of block %u %s what thread %u of block %u %s\n",
            info.dli_sname ? info.dli_sname : "a kernel", threadIdx.x, blockIdx.x, verbs[kind], earlier.thread,
            earlier.block, verbs[earlier_kind]);
    die("a data race");
}

void touch_byte(const char *address, AccessKind kind) {
    History &byte = watch.of_byte[reinterpret_cast<uintptr_t>(address)];
    for (const AccessKind other : {READING, WRITING, ATOMIC})
        for (const Access earlier : {byte.first[other], byte.latest[other]})
            if ((other != kind || kind == WRITING) && !came_before(earlier, address)) report(kind, other, earlier);
    byte.latest[kind] = {watch.now, blockIdx.x, threadIdx.x};
    if (came_before(byte.first[kind], address)) byte.first[kind] = byte.latest[kind];
}

} // namespace

void note_launch(const void *kernel) {
    watch.of_byte.clear();
    watch.kernel = kernel;
    is_watching = kernel != nullptr;
}

void note_new_block() { watch.is_fenced = false; }
void note_fence() { watch.is_fenced = true; }
void note_block_meeting() { watch.block_met = ++watch.now; }

void note_warp_meeting(int first, unsigned lanes) {
    watch.now++;
    for (int lane = 0; lane < WARP; lane++)
        for (int other = 0; lanes >> lane & 1 && other < WARP; other++)
            if (lanes >> other & 1) watch.warp_met[first + lane][other] = watch.now;
}

void note_access(const void *address, size_t bytes, AccessKind kind) {
    if (!is_watching || is_on_own_stack(address)) return;
    for (size_t at = 0; at < bytes; at++) touch_byte(static_cast<const char *>(address) + at, kind);
}

} // namespace emulator

// NOLINTBEGIN(bugprone-reserved-identifier): the compiler's names
#define DEFINE_HOOKS(bytes)                                                                                            \
    void __tsan_read##bytes(void *address) { emulator::note_access(address, bytes, emulator::READING); }               \
    void __tsan_write##bytes(void *address) { emulator::note_access(address, bytes, emulator::WRITING); }
extern "C" {
DEFINE_HOOKS(1)
DEFINE_HOOKS(2)
DEFINE_HOOKS(4)
DEFINE_HOOKS(8)
DEFINE_HOOKS(16)
void __tsan_read_range(void *address, size_t bytes) { emulator::note_access(address, bytes, emulator::READING); }
void __tsan_write_range(void *address, size_t bytes) { emulator::note_access(address, bytes, emulator::WRITING); }
void __tsan_init() {}
void __tsan_func_entry(void *) {}
void __tsan_func_exit() {}
}
// NOLINTEND(bugprone-reserved-identifier)
