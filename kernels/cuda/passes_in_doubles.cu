// The kernels of the red-black scheme's passes once more, for steps that are doubles.
#define STEP_IS_DOUBLE
#include "cuda/pass_kernel.cuh"

#define DEFINE_KERNEL(kind, name, arguments) DEFINE_KERNEL_NAMED(kernel_##name##_in_doubles, name)
RED_BLACK_PASSES(DEFINE_KERNEL)

#define RETURN_IF_ASKED(kind, name, arguments)                                                                         \
    if (pass == PASS_##name) return {kernel_##name##_in_doubles, KIND_##kind, #name};

Kernel kernel_in_doubles(Pass pass) {
    RED_BLACK_PASSES(RETURN_IF_ASKED)
    return {};
}
