// The lean scheme's own kernels: its sweeps for plain rates, with runs of vectors; and its flows, summed in floats.
#define GPU_RUN_BITS BATCH_RUN_BITS
#define BATCH_BINS ExactFloatSums
#include "cuda/pass_kernel.cuh"

#define DEFINE_KERNEL(kind, name, arguments) DEFINE_KERNEL_NAMED(kernel_##name##_plain, name)
ITEM_PASSES(DEFINE_KERNEL)
DEFINE_KERNEL_NAMED(kernel_sum_flows_in_floats, sum_flows_by_pairs)

#define RETURN_IF_ASKED(kind, name, arguments)                                                                         \
    if (pass == PASS_##name) return KERNEL_OF(kernel_##name##_plain, kind, name);

Kernel lean_kernel(const Stage &stage, Pass pass) {
    if (pass == PASS_sum_flows_by_pairs) return KERNEL_OF(kernel_sum_flows_in_floats, FLOWS, sum_flows_by_pairs);
    if (stage.lean.run_bits == 0) return {};
    ITEM_PASSES(RETURN_IF_ASKED)
    return {};
}
