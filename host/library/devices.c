// teq.h: choosing, naming and checking devices.
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "library/solver.h"
#include "runtime/check.h"

teq_status teq_set_device(teq_solver *solver, const char *device) {
    if (!solver) return TEQ_INVALID;
    if (!device) return fail(&solver->error, TEQ_INVALID, "no device was named");
    Devices devices = solver->devices;
    const bool automatic = strcmp(device, "auto") == 0;
    const teq_status status = automatic ? TEQ_OK : parse_devices(&devices, device, &solver->error);
    if (status) return status;
    solver->devices = devices;
    solver->automatic = automatic;
    solver->chosen_in = 0;
    solver->passed_over[0] = 0;
    return TEQ_OK;
}

void choose_devices(teq_solver *solver) {
    if (!solver->automatic || solver->chosen_in == getpid()) return;
    solver->chosen_in = getpid();
    solver->passed_over[0] = 0;
    Devices visible = solver->devices;
    Error error;
    parse_devices(&solver->devices, "cpu", &error);
    if (parse_devices(&visible, "cuda", &error)) return;
    for (int i = 0; i < visible.gpus; i++) {
        const Devices one = {.isa = visible.isa, .gpus = 1, .gpu = {visible.gpu[i]}, .threads = 1};
        if (check_devices(&one, false, &error) == TEQ_OK)
            solver->devices.gpu[solver->devices.gpus++] = visible.gpu[i];
        else
            snprintf(solver->passed_over, sizeof solver->passed_over, "; not cuda:%d, which failed its check: %.400s",
                     visible.gpu[i], error.text);
    }
}

const char *teq_device_name(teq_solver *solver) {
    if (!solver) return "";
    choose_devices(solver);
    describe_devices(&solver->devices, solver->device_name, sizeof solver->device_name - sizeof solver->passed_over);
    memcpy(strchr(solver->device_name, 0), solver->passed_over, sizeof solver->passed_over);
    return solver->device_name;
}

int teq_gpu_count(teq_solver *solver) { return solver ? cuda_count(solver->error.text, sizeof solver->error.text) : 0; }

teq_status teq_check(teq_solver *solver) {
    if (!solver) return TEQ_INVALID;
    choose_devices(solver);
    return check_devices(&solver->devices, true, &solver->error);
}
