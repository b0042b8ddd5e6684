// Stands where the CUDA back end would, in a build without the toolkit.
#include <stdio.h>

#include "backend.h"

int cuda_count(char *why, size_t size) {
    snprintf(why, size, "this teq was built without the CUDA toolkit");
    return 0;
}

bool cuda_describe(int device, GpuInfo *info, char *why, size_t size) {
    (void)device, (void)info;
    return cuda_count(why, size) > 0;
}

Backend *cuda_open(int device, char *why, size_t size) {
    (void)device;
    cuda_count(why, size);
    return NULL;
}

Traits cuda_traits(int processors) { return (Traits){.processors = processors}; }
