// teq.h: choosing, naming and checking devices.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "estimate/check.h"
#include "library/solver.h"
#include "runtime/check.h"
#include "runtime/choice.h"

teq_status teq_set_device(teq_solver *solver, const char *device) {
    if (!solver) return TEQ_INVALID;
    if (!device) return fail(&solver->error, TEQ_INVALID, "no device was named");
    if (strlen(device) >= sizeof solver->choice)
        return fail(&solver->error, TEQ_INVALID, "the device's name is too long");
    Devices devices = without_gpus(&solver->devices);
    devices.isa = cpu_best_isa();
    const bool waits = strcmp(device, "auto") == 0; // CUDA starts only when a GPU is needed
    const teq_status status = waits ? TEQ_OK : parse_devices(&devices, device, &solver->error);
    if (status) return status;
    solver->devices = devices;
    snprintf(solver->choice, sizeof solver->choice, "%s", waits || devices.automatic ? device : "");
    solver->chosen_in = 0;
    solver->passed_over.text[0] = 0;
    solver->has_planned = false;
    return TEQ_OK;
}

static void pass_over(Notes *notes, int gpu, const Error *error) {
    add_note(notes, "not cuda:%d, which failed its check: %s", gpu, error->text);
}

// Whatever CUDA says. A scheduler that grants a GPU names it by its number or its UUID.
static bool seems_to_have_a_gpu(void) {
    const char *granted = getenv("CUDA_VISIBLE_DEVICES");
    return granted ? *granted && strchr("0123456789GM", *granted) : access("/dev/nvidia0", F_OK) == 0;
}

void choose_devices(teq_solver *solver) {
    if (!solver->choice[0] || solver->chosen_in == getpid()) return;
    solver->chosen_in = getpid();
    solver->passed_over.text[0] = 0;
    solver->has_planned = false;
    memset(solver->history, 0, sizeof solver->history);
    Devices visible = solver->devices;
    Error error;
    if (parse_devices(&visible, solver->choice, &error)) visible.gpus = 0;
    if (visible.gpus == 0 && seems_to_have_a_gpu()) add_note(&solver->passed_over, "no GPU, as %s", error.text);
    solver->devices = without_gpus(&visible);
    for (int i = 0; i < visible.gpus; i++) {
        const Devices one = with_one_gpu(&visible, i);
        if (check_devices(&one, false, 0, &error) == TEQ_OK)
            solver->devices.gpu[solver->devices.gpus++] = visible.gpu[i];
        else
            pass_over(&solver->passed_over, visible.gpu[i], &error);
    }
}

// Each trial is taken once, whether it goes well or not.
static bool passes(TrialHistory *history, Devices gpu, Trials trials) {
    const Trials untried = trials & ~history->passed;
    if (untried == 0) return true;
    if (untried == history->failed) return false;
    const bool is_sound = check_devices(&gpu, false, untried, &history->failure) == TEQ_OK;
    if (is_sound) history->passed |= untried;
    if (!is_sound) history->failed = untried;
    return is_sound;
}

static bool is_gpu_faster(const teq_solver *solver, const Workload *workload) {
    const double saved = seconds_saved_by_gpu(workload);
    return saved > 0 && (solver->expects ? solver->expected_saving : saved) > CUDA_START_SECONDS;
}

// CUDA starts only once a GPU is wanted.
Devices devices_for(teq_solver *solver, const Workload *workload) {
    const Problem *problem = workload->problem->definition;
    solver->unfit.text[0] = 0;
    solver->prefers_cpu = solver->choice[0] && !is_gpu_faster(solver, workload);
    if (!solver->prefers_cpu) choose_devices(solver);
    solver->has_planned = true;
    const Devices *chosen = &solver->devices;
    Devices fit = without_gpus(chosen);
    if (solver->prefers_cpu || chosen->gpus == 0) return fit;
    if (solver->settings.estimates) {
        add_note(&solver->unfit, "no GPU, as estimates gain too little from one");
        return fit;
    }
    if (is_driven(problem)) {
        add_note(&solver->unfit, "no GPU, as the host eliminates a chain that is not in detailed balance");
        return fit;
    }
    if (!chosen->automatic) return *chosen;
    for (int i = 0; i < chosen->gpus; i++) {
        if (passes(&solver->history[i], with_one_gpu(chosen, i), trials_for(problem, &solver->settings)))
            fit.gpu[fit.gpus++] = chosen->gpu[i];
        else
            pass_over(&solver->unfit, chosen->gpu[i], &solver->history[i].failure);
    }
    return fit;
}

// Asking the system takes as long as a small solve, so the last answer is kept.
static const char *names_of(teq_solver *solver, Devices devices) {
    const Devices *last = &solver->described;
    devices.threads = usable_threads(&devices);
    const bool is_known = same_gpus(&devices, last) && devices.threads == last->threads && devices.isa == last->isa &&
                          !devices.assumed && !last->assumed;
    if (!is_known) describe_devices(&devices, solver->description, sizeof solver->description);
    solver->described = devices;
    return solver->description;
}

const char *teq_device_name(teq_solver *solver) {
    if (!solver) return "";
    if (!solver->has_planned || !solver->prefers_cpu) choose_devices(solver);
    const bool of_job = solver->has_planned, is_cpu_faster = of_job && solver->prefers_cpu;
    Devices in_use = of_job ? solver->engine.in_use : solver->devices;
    in_use.threads = solver->devices.threads;
    snprintf(solver->device_name, sizeof solver->device_name, "%s%s%s%s", names_of(solver, in_use),
             is_cpu_faster ? "" : solver->passed_over.text, of_job ? solver->unfit.text : "",
             of_job ? solver->engine.notes.text : "");
    return solver->device_name;
}

int teq_gpu_count(teq_solver *solver) { return solver ? cuda_count(solver->error.text, sizeof solver->error.text) : 0; }

teq_status teq_check(teq_solver *solver) {
    if (!solver) return TEQ_INVALID;
    solver->has_planned = false; // so that the devices that it checks are the ones that are named
    choose_devices(solver);
    char why[256];
    const bool lacks_chains = solver->devices.gpus > 0 && !cuda_can_multiply(why, sizeof why);
    if (lacks_chains) add_note(&solver->passed_over, "no chains, as %s", why);
    const teq_status status = check_devices(&solver->devices, true, all_trials(!lacks_chains), &solver->error);
    return status || solver->devices.gpus ? status : check_trajectories(&solver->devices, &solver->error);
}
