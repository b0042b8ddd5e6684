// Chooses the devices for a job.
// The GPU with most room decides whether a job can run on GPUs at all, and how much the others must have to join in.
#include "runtime/allotment.h"

enum { GPU_MOST_TREE_LEVELS = 1 << 16 }; // of an elimination; a longer row of steps leaves a GPU nothing to share
enum { SMALLEST_SHARE = 4 };             // all GPUs get one size of batch, which none may cut by more than this

void survey_devices(Survey *survey, const Devices *devices) {
    survey->devices = *devices;
    for (int i = 0; i == 0 || i < devices->gpus; i++) {
        survey->fault[i].text[0] = 0;
        find_resources(devices, i, &survey->of[i], &survey->fault[i]);
    }
}

static teq_status plan_on(Plan *plan, const Workload *workload, Devices devices, const Resources *resources,
                          Error *error) {
    return workload->method->plan(plan, workload, &devices, resources, error);
}

static int roomiest_gpu(const Survey *survey) {
    int best = 0;
    for (int i = 1; i < survey->devices.gpus; i++)
        if (survey->fault[best].text[0] || survey->of[i].gpu > survey->of[best].gpu) best = i;
    return best;
}

// `plan` comes as that of the roomiest GPU alone.
static teq_status plan_on_all(Plan *plan, const Workload *workload, const Devices *devices, const Survey *survey,
                              Notes *notes, Error *error) {
    Resources least = survey->of[roomiest_gpu(survey)];
    size_t needed = plan->peak / SMALLEST_SHARE > plan->least ? plan->peak / SMALLEST_SHARE : plan->least;
    if (needed > least.gpu) needed = plan->peak;
    Devices kept = without_gpus(devices);
    for (int i = 0; i < devices->gpus; i++) {
        const Resources *own = &survey->of[i];
        char bytes[32];
        if (survey->fault[i].text[0]) {
            add_note(notes, "not cuda:%d, as %s", devices->gpu[i], survey->fault[i].text);
        } else if (own->gpu < needed) {
            add_note(notes, "not cuda:%d, which has only %s free", devices->gpu[i],
                     format_bytes((double)own->gpu, bytes));
        } else {
            kept.gpu[kept.gpus++] = devices->gpu[i];
            if (own->gpu < least.gpu) least.gpu = own->gpu;
            if (own->processors < least.processors) least.processors = own->processors;
        }
    }
    return plan_on(plan, workload, kept, &least, error);
}

teq_status allot(Plan *plan, const Workload *workload, const Devices *devices, const Survey *survey, Notes *notes,
                 Error *error) {
    if (devices->gpus == 0) return plan_on(plan, workload, *devices, survey->of, error);
    const int best = roomiest_gpu(survey);
    const teq_status status = survey->fault[best].text[0]
                                  ? fail(error, TEQ_DEVICE, "%s", survey->fault[best].text)
                                  : plan_on(plan, workload, with_one_gpu(devices, best), &survey->of[best], error);
    if (status == TEQ_INVALID || (status && !devices->automatic)) return status;
    if (status)
        add_note(notes, "no GPU, as %s", error->text);
    else if (plan->structure && plan->structure->tree_levels.count > GPU_MOST_TREE_LEVELS)
        add_note(notes, "no GPU, as this elimination is one long row of steps, which its threads cannot share");
    else
        return devices->gpus == 1 ? TEQ_OK : plan_on_all(plan, workload, devices, survey, notes, error);
    return plan_on(plan, workload, without_gpus(devices), survey->of, error);
}

bool takes_little(const Plan *plan, const Survey *survey, int parts) {
    const size_t bytes = (plan->peak + plan->fallback) * parts;
    bool is_little = plan->devices.gpus > 0 || bytes < survey->of[0].host;
    for (int i = 0; i < survey->devices.gpus; i++) is_little = is_little && bytes < survey->of[i].gpu;
    return is_little;
}
