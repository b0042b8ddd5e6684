// Names, describes and opens devices.
#include "runtime/device.h"

#include <ctype.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ASSUMED_PROCESSORS = 128 };

static const char *const ISA_NAMES[ISA_COUNT] = {"portable", "avx2", "avx512"};

static teq_status parse_gpus(Devices *devices, const char *list, Error *error) {
    char why[256];
    int visible = cuda_count(why, sizeof why);
    if (devices->assumed && !devices->automatic) visible = *list ? MOST_GPUS : visible ? visible : 1;
    if (visible == 0) return fail(error, TEQ_DEVICE, "no CUDA device: %s", why);
    while (!*list && devices->gpus < visible && devices->gpus < MOST_GPUS) {
        devices->gpu[devices->gpus] = devices->gpus;
        devices->gpus++;
    }
    for (char *end; *list; list = end) {
        const long gpu = strtol(list + 1, &end, 10);
        if (!isdigit((unsigned char)list[1]) || (*end && *end != ',') || devices->gpus == MOST_GPUS)
            return fail(error, TEQ_INVALID, "a list of CUDA devices looks like cuda:0,1");
        if (gpu >= visible)
            return fail(error, TEQ_DEVICE, "no CUDA device %ld: %d visible, numbered from 0", gpu, visible);
        for (int i = 0; i < devices->gpus; i++)
            if (devices->gpu[i] == gpu) return fail(error, TEQ_INVALID, "CUDA device %ld is listed twice", gpu);
        devices->gpu[devices->gpus++] = (int)gpu;
    }
    return TEQ_OK;
}

// One of two words of four letters, which a list may follow.
static bool names_gpus(const char *name, const char *word) {
    return strncmp(name, word, 4) == 0 && (name[4] == 0 || name[4] == ':');
}

teq_status parse_devices(Devices *devices, const char *name, Error *error) {
    devices->isa = cpu_best_isa();
    devices->gpus = 0;
    devices->automatic = names_gpus(name, "auto");
    if (strcmp(name, "cpu") == 0) return TEQ_OK;
    if (strcmp(name, "auto") == 0 && cuda_count(error->text, sizeof error->text) == 0) return TEQ_OK;
    if (devices->automatic || names_gpus(name, "cuda")) return parse_gpus(devices, name + 4, error);
    for (Isa isa = 0; isa < ISA_COUNT; isa++) {
        if (strncmp(name, "cpu:", 4) != 0 || strcmp(name + 4, ISA_NAMES[isa]) != 0) continue;
        if (isa > devices->isa) return fail(error, TEQ_DEVICE, "this CPU lacks %s", ISA_NAMES[isa]);
        devices->isa = isa;
        return TEQ_OK;
    }
    return fail(error, TEQ_INVALID, "unknown device '%s': use auto, cpu, cuda or cuda:0,1", name);
}

int usable_threads(const Devices *devices) { return devices->threads ? devices->threads : omp_get_max_threads(); }

const char *format_bytes(double bytes, char text[32]) {
    static const char *const units[] = {"bytes", "KiB", "MiB", "GiB", "TiB", "PiB"};
    int unit = 0;
    for (; bytes >= 1000 && unit < 5; unit++) bytes /= 1024;
    snprintf(text, 32, "%.3g %s", bytes, units[unit]);
    return text;
}

static void find_cpu_model(char model[128]) {
    char line[256];
    FILE *file = fopen("/proc/cpuinfo", "r");
    while (file && fgets(line, sizeof line, file) && sscanf(line, "model name : %127[^\n]", model) != 1) continue;
    if (file) fclose(file);
}

void describe_devices(const Devices *devices, char *text, size_t size) {
    char model[128] = "CPU", why[256], memory[32];
    if (devices->gpus == 0) {
        const int threads = usable_threads(devices);
        find_cpu_model(model);
        snprintf(text, size, "cpu (%s, %s, %d thread%s)", model, ISA_NAMES[devices->isa], threads,
                 threads == 1 ? "" : "s");
    }
    for (size_t i = 0, used = 0; i < (size_t)devices->gpus && used < size; i++) {
        GpuInfo info;
        used += snprintf(text + used, size - used, "%scuda:%d", i ? ", " : "", devices->gpu[i]);
        if (used < size && devices->assumed)
            used += snprintf(text + used, size - used, " (taken to have %s)",
                             format_bytes((double)devices->memory, memory));
        else if (used < size && cuda_describe(devices->gpu[i], false, &info, why, sizeof why))
            used += snprintf(text + used, size - used, " (%s, sm_%d%d, %s)", info.name, info.major, info.minor,
                             format_bytes((double)info.total_bytes, memory));
    }
}

teq_status find_resources(const Devices *devices, int index, Resources *resources, Error *error) {
    *resources = (Resources){.host = devices->assumed ? devices->memory : free_host_memory()};
    const MemoryShare share = devices->memory ? (MemoryShare){0} : devices->share;
    if (share.on_host > 1 && share.host_bytes < resources->host) resources->host = share.host_bytes;
    if (devices->gpus == 0) return TEQ_OK;
    GpuInfo info = {.processors = ASSUMED_PROCESSORS};
    char why[256];
    if (!devices->assumed && !cuda_describe(devices->gpu[index], true, &info, why, sizeof why))
        return fail(error, TEQ_DEVICE, "%s", why);
    if (share.on_gpu > 1 && info.total_bytes / share.on_gpu < info.free_bytes)
        info.free_bytes = info.total_bytes / share.on_gpu;
    // The driver needs some for stacks and cuSPARSE.
    resources->gpu = devices->assumed ? devices->memory : info.free_bytes / 16 * 15;
    resources->processors = info.processors;
    return TEQ_OK;
}

size_t usable_memory(const Devices *devices, const Resources *resources) {
    const size_t available = devices->gpus ? resources->gpu : resources->host;
    return devices->memory && devices->memory < available ? devices->memory : available;
}

bool same_gpus(const Devices *some, const Devices *others) {
    return some->gpus == others->gpus && memcmp(some->gpu, others->gpu, some->gpus * sizeof *some->gpu) == 0;
}

Devices without_gpus(const Devices *devices) {
    Devices cpu = *devices;
    cpu.gpus = 0;
    return cpu;
}

Devices with_one_gpu(const Devices *devices, int index) {
    Devices one = *devices;
    one.gpus = 1;
    one.gpu[0] = devices->gpu[index];
    return one;
}

DeviceSlot slot_of(const Devices *devices, int index, int threads) {
    return devices->gpus ? (DeviceSlot){.gpu = devices->gpu[index]} : (DeviceSlot){NO_GPU, devices->isa, threads};
}

bool same_slot(DeviceSlot one, DeviceSlot other) {
    return one.gpu == other.gpu && one.isa == other.isa && one.threads == other.threads;
}

teq_status open_backend(DeviceSlot slot, Backend **backend, Error *error) {
    char why[256];
    *backend = slot.gpu == NO_GPU ? cpu_open(slot.isa, slot.threads) : cuda_open(slot.gpu, why, sizeof why);
    if (*backend) return TEQ_OK;
    return slot.gpu == NO_GPU ? out_of_memory(error) : fail(error, TEQ_DEVICE, "%s", why);
}
