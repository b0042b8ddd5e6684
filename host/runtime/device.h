// The devices that a solver may use, and what they have to give.
#pragma once
#include "backend.h"
#include "models/error.h"

enum { MOST_GPUS = 32 };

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
// The memory to plan with: the least over the devices.
teq_status usable_memory(const Devices *devices, size_t *bytes, Error *error);
// The back end of device `index`. On the CPU, `threads` share each sample.
teq_status open_backend(const Devices *devices, int index, int threads, Backend **backend, Error *error);
// "1.5 GiB"
const char *format_bytes(double bytes, char text[32]);
