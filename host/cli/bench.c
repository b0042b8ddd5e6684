// teq bench: checks each device, and then measures it. The figures go into JSON, from which the tables are printed.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/bench_page.h"
#include "cli/commands.h"
#include "session/session.h"

enum { BATCH_SPINS = 12, STORED_SPINS = 20, BANDWIDTH_SPINS = 26, MOST_SAMPLES = 1 << 22 };

typedef struct {
    teq_solver *solver;
    double slice; // seconds for one figure
    Failure *failure;
} Bench;

typedef struct {
    double samples_per_second, iterations;
} Speed;

// Solves `count` samples a call. With `grow`, the count rises until one call fills half the slice.
static teq_status time_samples(const Bench *b, teq_problem *problem, size_t count, bool grow, Speed *speed) {
    double spent = 0, samples = 0, iterations = 0;
    for (uint64_t first = 0; spent < b->slice / 2; first += count) {
        if (grow && samples > 0) {
            count = (size_t)fmin(fmin(50 * samples, MOST_SAMPLES), ceil(samples * 0.7 * b->slice / spent));
            if (count < MOST_SAMPLES) spent = samples = iterations = 0;
        }
        teq_result *results = zeroed(count, sizeof *results);
        const double start = seconds_now();
        const teq_status status = teq_solve(b->solver, problem, first, count, results, NULL, NULL);
        spent += seconds_now() - start;
        samples += (double)count;
        size_t flagged = 0;
        for (size_t i = 0; i < count; i++)
            iterations += results[i].iterations, flagged += results[i].flag != TEQ_FLAG_OK;
        free(results);
        if (status) return status;
        if (flagged) fprintf(stderr, "teq: warning: %zu samples of the benchmark were flagged\n", flagged);
    }
    *speed = (Speed){samples / spent, iterations / samples};
    return TEQ_OK;
}

// A size that does not fit is left out.
static bool went_well(const Bench *b, teq_status status) {
    return status == TEQ_OK || status == TEQ_NO_MEMORY || refuse(b->failure, "%s", teq_error(b->solver));
}

static teq_status time_model(const Bench *b, bool spins, int size, size_t batch, Speed *speed) {
    teq_problem *problem;
    teq_set_temperature(b->solver, spins ? 0.5 : 1);
    teq_status status = spins ? teq_problem_sk(b->solver, size, TEQ_GAUSSIAN, 0, 0, 1, &problem)
                              : teq_problem_walk(b->solver, size, 0.5, TEQ_REFLECTING, 1, &problem);
    if (!status) status = time_samples(b, problem, batch ? batch : 1, batch == 0, speed);
    teq_problem_free(problem);
    return status;
}

static bool measure_sizes(const Bench *b, json_object *list, bool spins, const List *sizes) {
    for (size_t i = 0; i < sizes->count; i++) {
        Speed speed;
        const teq_status status = time_model(b, spins, (int)sizes->value[i], 0, &speed);
        if (!went_well(b, status)) return false;
        json_object *row = push_object(list);
        put_number(row, "size", sizes->value[i]);
        put_number(row, "samples_per_second", status ? NAN : speed.samples_per_second);
        put_number(row, "iterations", status ? NAN : speed.iterations);
    }
    return true;
}

static bool measure_batches(const Bench *b, json_object *list) {
    Speed speed = {INFINITY, 0};
    for (size_t batch = 1; batch <= 1 << 16 && (double)batch < 2 * b->slice * speed.samples_per_second; batch *= 8) {
        const teq_status status = time_model(b, true, BATCH_SPINS, batch, &speed);
        if (status) return went_well(b, status);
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
    if (status) return (probe == TEQ_PROBE_STORED && lacks_cusparse(b)) || went_well(b, status);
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
    double largest = 6;
    bool sound = true;
    for (size_t i = 0; sound && i < spins->count; i++) {
        largest = fmax(largest, spins->value[i]);
        if (spins->value[i] >= 16 || i + 1 == spins->count)
            sound = measure_probe(b, product, "matrix-free, floats", TEQ_PROBE_OPERATOR, (int)fmax(spins->value[i], 6));
    }
    for (int size = BANDWIDTH_SPINS; sound && size > 6 && json_object_array_length(bandwidth) == 0; size -= 2)
        sound = measure_probe(b, bandwidth, "streaming", TEQ_PROBE_STREAM, (int)fmin(size, largest + 2));
    const int size = (int)fmin(largest, STORED_SPINS);
    return sound && measure_probe(b, stored, "matrix-free, doubles", TEQ_PROBE_DOUBLE_OPERATOR, size) &&
           measure_probe(b, stored, "stored CSR, doubles", TEQ_PROBE_STORED, size);
}

static ExitStatus measure_device(const Options *o, const char *name, json_object *device, Failure *failure) {
    const List spins = o->bench.spins.count ? o->bench.spins : (List){(double[]){8, 12, 16, 20, 24}, 5};
    const List sides = o->bench.sides.count ? o->bench.sides : (List){(double[]){10, 20, 40, 80}, 4};
    const Bench b = {must_have(teq_solver_new()), o->bench.seconds / (double)(spins.count + sides.count + 8), failure};
    ExitStatus status = configure_device(b.solver, o, name, failure) ? EXIT_ALL_OK : EXIT_REFUSED;
    if (!status) {
        if (!o->quiet) fprintf(stderr, "teq: measuring %s\n", teq_device_name(b.solver));
        bool sound = !teq_check(b.solver) || refuse(failure, "%s", teq_error(b.solver));
        put_string(device, "device", teq_device_name(b.solver));
        sound = sound && measure_sizes(&b, put_array(device, "sk"), true, &spins) &&
                measure_sizes(&b, put_array(device, "walk"), false, &sides) && measure_passes(&b, device, &spins) &&
                measure_batches(&b, put_array(device, "batches"));
        status = sound ? EXIT_ALL_OK : EXIT_FAILED;
    } else {
        put_string(device, "device", name);
    }
    if (status) put_string(device, "failure", failure->text);
    if (!status && !o->json) print_measured_device(stdout, device);
    teq_solver_free(b.solver);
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
