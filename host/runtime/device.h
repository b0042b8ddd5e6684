// The devices that a solver may use, and what they have to give.
#pragma once
#include "backend.h"
#include "models/error.h"

enum { MOST_GPUS = 32, NO_GPU = -1 };

typedef struct {
    Isa isa;
    int gpus; // 0 for the CPU
    int gpu[MOST_GPUS];
    int threads;     // 0 for all that the process may use
    uint64_t memory; // on each device; 0 for what is free
} Devices;

// Any name that teq_set_device takes, but "auto".
teq_status parse_devices(Devices *devices, const char *name, Error *error);
void describe_devices(const Devices *devices, char *text, size_t size);

int usable_threads(const Devices *devices);
// What the kernel says is available, or what the cgroup leaves if that is less.
size_t free_host_memory(void);

typedef struct {
    size_t host, gpu; // free bytes; like the next, the least over the GPUs in use
    int processors;
} Resources;

teq_status find_resources(const Devices *devices, Resources *resources, Error *error);
// The memory to plan with on each device.
size_t usable_memory(const Devices *devices, const Resources *resources);
bool same_gpus(const Devices *some, const Devices *others);

// What a back end runs on.
typedef struct {
    int gpu; // or NO_GPU
    Isa isa;
    int threads; // that share each sample on the CPU
} Seat;

// Of device `index` among those in use.
Seat seat_of(const Devices *devices, int index, int threads);
bool same_seat(Seat one, Seat other);
teq_status open_backend(Seat seat, Backend **backend, Error *error);

// "1.5 GiB"
const char *format_bytes(double bytes, char text[32]);
