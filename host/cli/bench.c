// teq bench: checks each device, and then measures it. The figures go into JSON, from which the tables are printed.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/bench_jobs.h"
#include "cli/bench_page.h"
#include "cli/commands.h"
#include "session/session.h"

enum { BATCH_SPINS = 12, STORED_SPINS = 20, BANDWIDTH_SPINS = 26, LEAST_SPINS = 6, JOB_SPINS = 16 };
enum { OTHER_JOBS = JOB_REM - JOB_SK, OTHER_FIGURES = 8 }; // the passes and the batches take about so many slices

typedef struct {
    teq_solver *solver;
    teq_solver *host; // on all the cores beside a GPU; NULL when the CPU is measured
    double slice;     // seconds for one figure
    Failure *failure;
} Bench;

// A size that does not fit is left out.
static bool went_well(const Bench *b, teq_solver *solver, teq_status status) {
    return status == TEQ_OK || status == TEQ_NO_MEMORY || refuse(b->failure, "%s", teq_error(solver));
}

static bool measure_job(const Bench *b, json_object *row, TimedJob job) {
    Speed speed, of_host;
    if (!went_well(b, b->solver, time_job(b->solver, job, b->slice, &speed))) return false;
    put_number(row, "size", job.size);
    put_number(row, "samples_per_second", speed.samples_per_second);
    put_number(row, "iterations", speed.iterations);
    if (!b->host) return true;
    if (!went_well(b, b->host, time_job(b->host, job, b->slice, &of_host))) return false;
    put_number(row, "times_host_cores", speed.samples_per_second / of_host.samples_per_second);
    return true;
}

static bool measure_sizes(const Bench *b, json_object *list, JobKind kind, const List *sizes) {
    for (size_t i = 0; i < sizes->count; i++)
        if (!measure_job(b, push_object(list), (TimedJob){kind, .size = (int)sizes->value[i]})) return false;
    return true;
}

static int largest_of(const List *spins) {
    double largest = LEAST_SPINS;
    for (size_t i = 0; i < spins->count; i++) largest = fmax(largest, spins->value[i]);
    return (int)largest;
}

static bool measure_other_jobs(const Bench *b, json_object *list, const List *spins) {
    for (JobKind kind = JOB_SK + 1; kind <= JOB_REM; kind++) {
        json_object *row = push_object(list);
        put_string(row, "job", name_of_job(kind));
        if (!measure_job(b, row, (TimedJob){kind, .size = (int)fmin(largest_of(spins), JOB_SPINS)})) return false;
    }
    return true;
}

static bool measure_batches(const Bench *b, json_object *list) {
    Speed speed = {INFINITY, 0};
    for (size_t batch = 1; batch <= 1 << 16 && (double)batch < 2 * b->slice * speed.samples_per_second; batch *= 8) {
        const teq_status status = time_job(b->solver, (TimedJob){JOB_SK, BATCH_SPINS, batch}, b->slice, &speed);
        if (status) return went_well(b, b->solver, status);
        json_object *row = push_object(list);
        put_number(row, "batch", (double)batch);
        put_number(row, "samples_per_second", speed.samples_per_second);
    }
    return true;
}

// As the check has found.
static bool lacks_cusparse(const Bench *b) { return strstr(teq_device_name(b->solver), "cuSPARSE") != NULL; }

// With no field the solver holds half of the states.
static bool measure_probe(const Bench *b, json_object *list, const char *name, teq_probe probe, int spins) {
    double seconds, bytes;
    const teq_status status = teq_measure(b->solver, probe, spins, b->slice / 4, &seconds, &bytes);
    if (status) return (probe == TEQ_PROBE_STORED && lacks_cusparse(b)) || went_well(b, b->solver, status);
    json_object *row = push_object(list);
    put_string(row, "pass", name);
    put_number(row, "size", spins);
    put_number(row, "states_per_second", ldexp(1, spins - 1) / seconds);
    put_number(row, "GB_per_second", bytes / seconds / 1e9);
    return true;
}

static bool measure_passes(const Bench *b, json_object *device, const List *spins) {
    json_object *bandwidth = put_array(device, "bandwidth"), *product = put_array(device, "operator"),
                *stored = put_array(device, "stored");
    const int largest = largest_of(spins);
    bool sound = true;
    for (size_t i = 0; sound && i < spins->count; i++)
        if (spins->value[i] >= 16 || i + 1 == spins->count)
            sound = measure_probe(b, product, "matrix-free, floats", TEQ_PROBE_OPERATOR,
                                  (int)fmax(spins->value[i], LEAST_SPINS));
    for (int size = BANDWIDTH_SPINS; sound && size > LEAST_SPINS && json_object_array_length(bandwidth) == 0; size -= 2)
        sound = measure_probe(b, bandwidth, "streaming", TEQ_PROBE_STREAM, (int)fmin(size, largest + 2));
    const int size = (int)fmin(largest, STORED_SPINS);
    return sound && measure_probe(b, stored, "matrix-free, doubles", TEQ_PROBE_DOUBLE_OPERATOR, size) &&
           measure_probe(b, stored, "stored CSR, doubles", TEQ_PROBE_STORED, size);
}

static ExitStatus measure_device(const Options *o, const char *name, json_object *device, Failure *failure) {
    const List spins = o->bench.spins.count ? o->bench.spins : (List){(double[]){8, 12, 16, 20, 24}, 5};
    const List sides = o->bench.sides.count ? o->bench.sides : (List){(double[]){10, 20, 40, 80}, 4};
    const bool is_gpu = strncmp(name, "cuda", 4) == 0;
    const size_t slices = (spins.count + sides.count + OTHER_JOBS) * (is_gpu ? 2 : 1) + OTHER_FIGURES;
    const Bench b = {must_have(teq_solver_new()), is_gpu ? must_have(teq_solver_new()) : NULL,
                     o->bench.seconds / (double)slices, failure};
    const bool is_open =
        configure_device(b.solver, o, name, failure) && (!b.host || configure_device(b.host, o, "cpu", failure));
    ExitStatus status = is_open ? EXIT_ALL_OK : EXIT_REFUSED;
    if (!status) {
        if (!o->quiet) fprintf(stderr, "teq: measuring %s\n", teq_device_name(b.solver));
        bool sound = !teq_check(b.solver) || refuse(failure, "%s", teq_error(b.solver));
        put_string(device, "device", teq_device_name(b.solver));
        if (b.host) put_string(device, "host", teq_device_name(b.host));
        sound = sound && measure_sizes(&b, put_array(device, "sk"), JOB_SK, &spins) &&
                measure_sizes(&b, put_array(device, "walk"), JOB_WALK, &sides) &&
                measure_other_jobs(&b, put_array(device, "jobs"), &spins) && measure_passes(&b, device, &spins) &&
                measure_batches(&b, put_array(device, "batches"));
        status = sound ? EXIT_ALL_OK : EXIT_FAILED;
    } else {
        put_string(device, "device", name);
    }
    if (status) put_string(device, "failure", failure->text);
    if (!status && !o->json) print_measured_device(stdout, device);
    teq_solver_free(b.solver);
    teq_solver_free(b.host);
    return status;
}

// A report is written after each device, and goes on past one that fails: that is when it is wanted most.
static ExitStatus measure_devices(const Options *o, json_object *devices, Failure *failure) {
    teq_solver *solver = must_have(teq_solver_new());
    const bool every = strcmp(o->device, "auto") == 0, every_gpu = every || strcmp(o->device, "cuda") == 0;
    const int gpus = every_gpu ? teq_gpu_count(solver) : 0;
    teq_solver_free(solver);
    ExitStatus status = EXIT_ALL_OK;
    for (int gpu = every || gpus == 0 ? -1 : 0; gpu < gpus && (!status || o->bench.report); gpu++) {
        char numbered[NUMBER_SIZE];
        snprintf(numbered, sizeof numbered, "cuda:%d", gpu);
        const char *name = gpu >= 0 ? numbered : every ? "cpu" : o->device;
        const ExitStatus own = measure_device(o, name, push_object(devices), failure);
        status = own ? own : status;
        if (o->bench.report && !write_report(o->bench.report, devices, failure)) return EXIT_FAILED;
    }
    if (o->bench.report && !o->quiet) fprintf(stderr, "teq: the report is in %s\n", o->bench.report);
    return status;
}

ExitStatus run_bench(const Options *o, Failure *failure) {
    json_object *root = must_have(json_object_new_object());
    put_string(root, "version", teq_version());
    put_string(root, "build", teq_build());
    json_object *devices = put_array(root, "devices");
    ExitStatus status =
        o->bench.report && !write_report(o->bench.report, devices, failure) ? EXIT_REFUSED : EXIT_ALL_OK;
    if (!status && !o->json) printf("teq %s (%s)\n", teq_version(), teq_build());
    if (!status) status = measure_devices(o, devices, failure);
    if (!status && o->json) puts(json_text(root, true));
    json_object_put(root);
    return status;
}
