// The devices that a solver may use, and what they have to give.
#pragma once
#include "backend.h"
#include "models/error.h"

enum { MOST_GPUS = 32, NO_GPU = -1 };

// Of one process among several on its machine. Zeros for one that is alone.
typedef struct {
    size_t host_bytes;
    int on_host, on_gpu; // processes
} MemoryShare;

typedef struct {
    Isa isa;
    int gpus; // 0 for the CPU
    int gpu[MOST_GPUS];
    int threads;       // 0 for all that the process may use
    uint64_t memory;   // on each device; 0 for what is free
    MemoryShare share; // which applies where `memory` is 0
    bool automatic;    // the CPU takes what the GPUs cannot
    bool assumed;      // for plans alone: the memory counts as free, and the GPUs need not be there
} Devices;

// Any name that teq_set_device takes. "auto" gives every GPU that is visible, and the reason if none is.
teq_status parse_devices(Devices *devices, const char *name, Error *error);
void describe_devices(const Devices *devices, char *text, size_t size);

int usable_threads(const Devices *devices);
// What the kernel says is available, or what the cgroup leaves if that is less.
size_t shared_host_memory(void);
// The same, within this process's own limit.
size_t free_host_memory(void);

typedef struct {
    size_t host, gpu; // free bytes
    int processors;
} Resources;

// Of device `index` among those in use.
teq_status find_resources(const Devices *devices, int index, Resources *resources, Error *error);
// The memory to plan with on each device.
size_t usable_memory(const Devices *devices, const Resources *resources);
bool same_gpus(const Devices *some, const Devices *others);
Devices without_gpus(const Devices *devices);
Devices with_one_gpu(const Devices *devices, int index);

// What a back end runs on.
typedef struct {
    int gpu; // or NO_GPU
    Isa isa;
    int threads; // that share each sample on the CPU
} DeviceSlot;

DeviceSlot slot_of(const Devices *devices, int index, int threads);
bool same_slot(DeviceSlot one, DeviceSlot other);
teq_status open_backend(DeviceSlot slot, Backend **backend, Error *error);

// "1.5 GiB"
const char *format_bytes(double bytes, char text[32]);
