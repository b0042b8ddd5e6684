// teq bench: checks each device, and then measures it. The figures go into JSON, from which the tables are printed.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/session.h"
#include "stats/json.h"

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

// With no field the solver holds half of the states.
static bool measure_probe(const Bench *b, json_object *list, const char *name, teq_probe probe, int spins) {
    double seconds, bytes;
    const teq_status status = teq_measure(b->solver, probe, spins, b->slice / 4, &seconds, &bytes);
    if (status) return went_well(b, status);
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

static void print_table(json_object *device, const char *key, const char *title) {
    json_object *list = json_object_object_get(device, key);
    printf("\n%s\n", title);
    for (size_t i = 0; i < json_object_array_length(list); i++)
        for (int heading = i == 0; heading >= 0; heading--) {
            json_object_object_foreach(json_object_array_get_idx(list, i), name, value) {
                if (heading || !json_object_is_type(value, json_type_double))
                    printf("%22s", heading ? name : value ? json_object_get_string(value) : "does not fit");
                else
                    printf(json_object_get_double(value) < 1e5 ? "%22.5g" : "%22.3g", json_object_get_double(value));
            }
            putchar('\n');
        }
}

static void print_device(json_object *device) {
    printf("\n== %s: the known cases come out right\n",
           json_object_get_string(json_object_object_get(device, "device")));
    print_table(device, "sk", "SK at T = 0.5, to 1e-8, disorder included");
    print_table(device, "walk", "The walk at T = 1, to 1e-8, potential included");
    print_table(device, "bandwidth", "Memory bandwidth");
    print_table(device, "operator", "The operator on one sample, counting each array once");
    print_table(device, "stored", "Matrix-free against a stored matrix");
    print_table(device, "batches", "SK at N = 12, by the samples in one call");
}

static ExitStatus measure_device(const Options *o, const char *name, json_object *device, Failure *failure) {
    const List spins = o->spins.count ? o->spins : (List){(double[]){8, 12, 16, 20, 24}, 5};
    const List sides = o->sides.count ? o->sides : (List){(double[]){10, 20, 40, 80}, 4};
    const Bench b = {must_have(teq_solver_new()), o->seconds / (double)(spins.count + sides.count + 8), failure};
    ExitStatus status = configure_device(b.solver, o, name, failure) ? EXIT_ALL_OK : EXIT_REFUSED;
    if (!status) {
        put_string(device, "device", teq_device_name(b.solver));
        if (!o->quiet) fprintf(stderr, "teq: measuring %s\n", teq_device_name(b.solver));
        const bool sound = (!teq_check(b.solver) || refuse(failure, "%s", teq_error(b.solver))) &&
                           measure_sizes(&b, put_array(device, "sk"), true, &spins) &&
                           measure_sizes(&b, put_array(device, "walk"), false, &sides) &&
                           measure_passes(&b, device, &spins) && measure_batches(&b, put_array(device, "batches"));
        status = sound ? EXIT_ALL_OK : EXIT_FAILED;
    }
    if (!status && !o->json) print_device(device);
    teq_solver_free(b.solver);
    return status;
}

ExitStatus run_bench(const Options *o, Failure *failure) {
    teq_solver *solver = must_have(teq_solver_new());
    const bool every = strcmp(o->device, "auto") == 0, every_gpu = every || strcmp(o->device, "cuda") == 0;
    const int gpus = every_gpu ? teq_gpu_count(solver) : 0;
    teq_solver_free(solver);
    json_object *root = must_have(json_object_new_object());
    put_string(root, "version", teq_version());
    put_string(root, "build", teq_build());
    json_object *devices = put_array(root, "devices");
    if (!o->json) printf("teq %s (%s)\n", teq_version(), teq_build());
    ExitStatus status =
        every || gpus == 0 ? measure_device(o, every ? "cpu" : o->device, push_object(devices), failure) : EXIT_ALL_OK;
    for (int gpu = 0; !status && gpu < gpus; gpu++) {
        char name[NUMBER_SIZE];
        snprintf(name, sizeof name, "cuda:%d", gpu);
        status = measure_device(o, name, push_object(devices), failure);
    }
    if (!status && o->json) puts(json_text(root, true));
    json_object_put(root);
    return status;
}
