// teq devices: lists the CPU and the GPUs, and checks them if asked.
#include "cli/commands.h"

ExitStatus run_devices(const Options *o, Failure *failure) {
    teq_solver *solver = must_have(teq_solver_new());
    const int gpus = teq_gpu_count(solver);
    Failure no_gpu;
    describe_failure(&no_gpu, "%s", teq_error(solver));
    int failed = 0;
    for (int gpu = -1; gpu < gpus; gpu++) {
        char name[NUMBER_SIZE] = "cpu";
        if (gpu >= 0) snprintf(name, sizeof name, "cuda:%d", gpu);
        const bool sound = !teq_set_device(solver, name) && !(o->check && teq_check(solver));
        printf("%s%s%s\n", teq_device_name(solver),
               !sound     ? ": FAILED: "
               : o->check ? ": ok"
                          : "",
               sound ? "" : teq_error(solver));
        failed += !sound;
    }
    if (gpus == 0) printf("no CUDA device: %s\n", no_gpu.text);
    teq_solver_free(solver);
    describe_failure(failure, "%d of the devices failed the check", failed);
    return failed ? EXIT_FAILED : EXIT_ALL_OK;
}
