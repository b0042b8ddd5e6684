// The passes as compiled for each instruction set.
#pragma once
#include "backend.h"
#include "cpu/scratch.h"

typedef struct {
    void (*run_pass)(const Stage *, const Batch *, Call, const Scratch *);
    void (*run_resident)(const Stage *, const Batch *, const Scratch *);
} Passes;

extern const Passes PASSES_portable, PASSES_avx2, PASSES_avx512;
extern const Passes PASSES_portable_in_doubles, PASSES_avx2_in_doubles, PASSES_avx512_in_doubles;

typedef void Trajectories(const SegmentBatch *, int threads);
Trajectories trajectories_portable, trajectories_avx2, trajectories_avx512;
