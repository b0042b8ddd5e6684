// The kernels of the red-black scheme's passes, whose steps are doubles.
#define STEP_IS_DOUBLE
#include "cuda/pass_kernel.cuh"

#define DEFINE_KERNEL(kind, name, arguments) DEFINE_KERNEL_NAMED(kernel_##name##_in_doubles, name)
PASSES_IN_DOUBLES(DEFINE_KERNEL)

#define RETURN_IF_ASKED(kind, name, arguments)                                                                         \
    if (pass == PASS_##name) return KERNEL_OF(kernel_##name##_in_doubles, kind, name);

Kernel kernel_in_doubles(Pass pass) {
    PASSES_IN_DOUBLES(RETURN_IF_ASKED)
    return {};
}
