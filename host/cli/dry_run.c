// --dry-run: what a job would need.
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/wording.h"

enum { PROGRAM_BYTES = 8 << 20, BYTES_EXPORTED = 21, CURVE_BYTES = 1000, SUMMARY_BYTES = 20000 };

static double disk_bytes(const Session *s, const Task *task, const Member *member) {
    const Options *o = s->options;
    const double samples = (double)missing_of(member);
    const double row = (double)(strlen(member->series->key) + typical_row_bytes(&s->columns));
    const double vectors =
        o->vectors ? 8.0 * (double)(o->levels + 1 + wants_passage(o)) * (double)teq_problem_states(task->problem) : 0;
    const double exported = o->export && task->first_temperature
                                ? (task->sides.axes == 2 ? BYTES_EXPORTED : 8.0) * (double)count_entries(task->sides)
                                : 0;
    const bool opens_series = !member->layer.count || member->layer.first == member->series->wanted.range->first;
    return samples * (vectors + exported + (o->curves ? CURVE_BYTES : 0)) +
           (o->summary ? SUMMARY_BYTES * opens_series : samples * row);
}

// For the first task, and for each that takes other devices than the one before.
static void print_heading(Session *s, const char *devices) {
    if (are_new_devices(s, devices))
        printf("device: %s\n%9s %9s %12s %9s %12s %8s %11s %11s\n", devices, "size", "T", "samples", "batch", "batches",
               "workers", "memory", "fallback");
}

void print_plan(Session *s) {
    double peak = 0, disk = 0, seconds = 0;
    char first[NUMBER_SIZE], second[NUMBER_SIZE];
    for (const Task *task = s->tasks; task < s->tasks + s->task_count; task++) {
        const uint64_t samples = missing_samples(task);
        EACH_MEMBER(m, task) disk += disk_bytes(s, task, m);
        if (samples == 0) continue;
        const uint64_t *item = task->forecast.item;
        const double bytes = (double)item[TEQ_PLAN_BYTES] + (item[TEQ_PLAN_ON_GPU] ? 0 : PROGRAM_BYTES);
        char *const *cell = task->members[0].series->cell;
        peak = fmax(peak, bytes);
        seconds += 1e-3 * (double)item[TEQ_PLAN_CPU_MILLISECONDS] * (double)samples / (double)wanted_samples(task);
        print_heading(s, task->forecast.devices);
        printf("%9s %9s %12" PRIu64 " %9" PRIu64 " %12.0f %8" PRIu64 " %11s %11s\n", cell[KEY_SIZE],
               cell[KEY_TEMPERATURE], samples, item[TEQ_PLAN_BATCH],
               ceil((double)samples / (double)item[TEQ_PLAN_BATCH]), item[TEQ_PLAN_WORKERS], in_units(bytes, first),
               in_units((double)item[TEQ_PLAN_FALLBACK_BYTES], second));
    }
    if (peak == 0) print_heading(s, teq_device_name(s->solver));
    printf("peak memory: %s on each device (%.0f bytes)\ndisk: about %s\n", in_units(peak, first), peak,
           in_units(disk, second));
    const bool estimates = s->options->estimate;
    printf("time on this machine's CPU: roughly %s, and more if %s\n", in_time(seconds, first),
           estimates ? "it is warmer than SK at T = 0.5" : "the barriers pass 50");
    puts(
        estimates
            ? "That memory is a typical sample's, on the host. One may grow to the fallback, and is flagged beyond."
            : "The fallback is what one sample takes if it needs the careful method; without that room it is flagged.");
}
