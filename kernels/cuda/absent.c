// Stands where the CUDA back end would, in a build without it.
#include <stdio.h>

#include "backend.h"

int cuda_count(char *why, size_t size) {
    snprintf(why, size, "this teq was built without CUDA; scripts/build --cuda adds it");
    return 0;
}

bool cuda_describe(int device, bool open, GpuInfo *info, char *why, size_t size) {
    (void)device, (void)open, (void)info;
    return cuda_count(why, size) > 0;
}

Backend *cuda_open(int device, char *why, size_t size) {
    (void)device;
    cuda_count(why, size);
    return NULL;
}

bool cuda_can_multiply(char *why, size_t size) { return cuda_count(why, size) > 0; }
