// Sizes batches and teams.
#include "runtime/plan.h"

#include <inttypes.h>

#include "models/cube.h"

enum {
    CPU_BATCH_STATES = 1 << 12, // a batch stays in the first-level caches
    CPU_CHUNK_STATES = 1 << 16, // about a millisecond's work
    GPU_BATCH_STATES = 1 << 26, // keeps a launch far below a display's watchdog
    GPU_MOST_SAMPLES = 1 << 17,
    POOLED_BATCHES = 8,           // in a GPU's chunk. If one sample in 200 climbs, theirs fill the card
    LEAST_POOLED_SAMPLES = 16,    // in a batch; larger samples fill the card by themselves
    GPU_PIECE = 1 << 12,          // a host thread formats as many rows in about a millisecond
    LEAST_SAMPLES_A_TEAM = 4,     // in a resident batch, which otherwise has no more slabs than the next
    GPU_SUBSPACE_BYTES = 1 << 30, // a pass goes over all of it
    GPU_RESIDENT_BYTES = 1 << 30,
    LEAST_BYTES_A_STATE = 150, // of a lattice or chain, known before its factor is
    CPU_CLIMBING_BYTES = 8 << 20,
    GPU_CLIMBING_BYTES = 1 << 30,
    THREAD_SCRATCH = 1 << 20,
};

static uint64_t least(uint64_t x, uint64_t y) { return x < y ? x : y; }
static uint64_t most(uint64_t x, uint64_t y) { return x > y ? x : y; }
static uint64_t divide_up(uint64_t x, uint64_t y) { return x / y + (x % y != 0); }

teq_status refuse_for_room(Error *error, double needed, size_t usable, const Devices *devices) {
    char need[32], have[32];
    const bool is_shared = !devices->memory && (devices->gpus ? devices->share.on_gpu : devices->share.on_host) > 1;
    return fail(error, TEQ_NO_MEMORY, "one sample needs %s of %smemory, and %s is %s", format_bytes(needed, need),
                devices->gpus ? "GPU " : "", format_bytes((double)usable, have),
                usable == devices->memory ? "allowed"
                : is_shared               ? "this process's share of what is free"
                                          : "free");
}

// Host memory for each sample of a chunk.
static size_t chunk_bytes(const Plan *plan, const Problem *problem, const Settings *settings) {
    const size_t vectors = settings->vectors ? (settings->levels + 2) * problem->states : 0;
    const size_t kinetics = committor_size(problem, settings) + (size_t)problem->named.count;
    return (2 * plan->input_size + row_values(settings) + (size_t)settings->levels + vectors + kinetics) *
               sizeof(double) +
           sizeof(teq_result) + sizeof(SampleProgress) + sizeof(Outcome);
}

// Threads with a sample each are far faster than those that share one, so they share only what is left over.
static void plan_cpu(Plan *plan, const Stage *first, uint64_t count, uint64_t workers_that_fit) {
    const int threads = usable_threads(&plan->devices);
    plan->workers = (int)least(least(threads, workers_that_fit), divide_up(count, first->width));
    plan->threads_each = threads / plan->workers;
    plan->allowance.batch =
        (int)most(first->width, least(CPU_BATCH_STATES / first->space.states, 64) / first->width * first->width);
    if (stacks_products(first)) // enough to fill the lanes while some have ended
        plan->allowance.batch = (int)most(plan->allowance.batch, 2 * first->vector_bytes / sizeof(double));
    const uint64_t wanted = least(CPU_CHUNK_STATES / first->space.states, count / plan->workers / 4);
    plan->allowance.batch =
        (int)least(plan->allowance.batch, divide_up(count, plan->workers * (uint64_t)first->width) * first->width);
    plan->chunk = (int)most(1, wanted / plan->allowance.batch) * plan->allowance.batch;
}

static uint64_t samples_a_launch(const Stage *first) {
    if (first->kind == STAGE_SUBSPACE) return most(1, GPU_SUBSPACE_BYTES / first->slab_bytes);
    if (!is_resident(first)) return most(1, GPU_BATCH_STATES / first->space.states);
    const Residence *residence = &first->residence;
    const uint64_t with_slabs =
        most(GPU_RESIDENT_BYTES / first->slab_bytes, LEAST_SAMPLES_A_TEAM * (uint64_t)residence->teams);
    return least((uint64_t)residence->most_samples, residence->has_two_kernels ? with_slabs : UINT64_MAX);
}

// Each worker gets a few chunks, so that they end together.
static uint64_t batches_a_chunk(const Plan *plan, const Settings *settings, uint64_t count) {
    const uint64_t batch = (uint64_t)plan->allowance.batch;
    if (batch < LEAST_POOLED_SAMPLES || settings->vectors) return 1;
    return most(1,
                least(least(POOLED_BATCHES, GPU_MOST_SAMPLES / batch), count / (2 * batch * (uint64_t)plan->workers)));
}

// With two workers a device, one fills in its next chunk, or finishes its stragglers, while the other's batches run.
static void plan_gpus(Plan *plan, const Stage *first, bool is_chain, uint64_t count, uint64_t workers_that_fit,
                      size_t room) {
    const int gpus = plan->devices.gpus = (int)least(plan->devices.gpus, count);
    const uint64_t share = divide_up(count, gpus);
    plan->allowance.batch = (int)least(share, least(GPU_MOST_SAMPLES, samples_a_launch(first)));
    if (is_chain) plan->allowance.batch = 1; // cuSPARSE takes one vector
    const bool overlap = workers_that_fit > 1 && (uint64_t)samples_that_fit(first, plan->allowance.batch, room) < share;
    plan->workers = overlap ? 2 * gpus : gpus;
    plan->threads_each = (int)most(1, usable_threads(&plan->devices) / plan->workers);
    plan->chunk = plan->allowance.batch;
}

// The stage that needs most for one sample, among the first of each ladder or, with `climbing`, those up to its first
// Ritz one.
static const Stage *largest_stage(const Plan *plan, bool climbing) {
    const Stage *largest = NULL;
    for (const Ladder *ladder = plan->ladder; ladder < plan->ladder + LADDERS; ladder++)
        for (const Stage *stage = ladder->stage; stage < ladder->stage + ladder->stages; stage++) {
            if (!largest || batch_bytes(stage, 1) > batch_bytes(largest, 1)) largest = stage;
            if (!climbing || stage->kind >= STAGE_NARROW) break;
        }
    return largest;
}

// Room for samples to climb a stage side by side. A GPU needs many, and a resident first stage leaves it little.
static size_t climbing_bytes(const Plan *plan, bool remote) {
    if (!remote) return least(CPU_CLIMBING_BYTES, 4 * plan->fallback);
    const Stage *fallback = largest_stage(plan, true);
    return batch_bytes(fallback, samples_that_fit(fallback, plan->allowance.batch, GPU_CLIMBING_BYTES));
}

// That have `one` bytes each. On the CPU, large samples that climb take turns in a single reserve.
static uint64_t count_workers(const Plan *plan, size_t room, size_t one, bool remote) {
    if (remote || plan->fallback <= CPU_CLIMBING_BYTES) return most(1, room / (one + 2 * plan->fallback));
    return most(1, (room - least(room, plan->fallback)) / (one + (size_t)2 * CPU_CLIMBING_BYTES));
}

static bool lacks_a_stage(const Plan *plan, const Problem *problem, const Settings *settings) {
    if (!can_answer(problem, plan->structure)) return false;
    for (LadderKind kind = 0; kind < LADDERS; kind++) {
        const bool is_spare =
            (kind == LADDER_UNFOLDED || kind == LADDER_FOLDED) && plan->ladder[LADDER_MANY_LEVELS].stages;
        if (needs_ladder(problem, settings, kind) && !is_spare && plan->ladder[kind].stages == 0) return true;
    }
    return false;
}

static teq_status refuse_method(const Problem *problem, Error *error) {
    const bool is_unfolded = problem->some_unfolded || problem->observable.kind == OBSERVE_VALUES;
    if (problem->space.spins + is_unfolded <= MOST_NUMBERED_SPINS)
        return fail(error, TEQ_INVALID, "no stage that is left serves this problem");
    return fail(
        error, TEQ_INVALID,
        "above %d spins, or %d with a field, teq finds E1 alone, by its default method: with no further levels, "
        "vectors, proof, statics or curve, and under the symmetric rule only for SK",
        MOST_NUMBERED_SPINS, MOST_NUMBERED_SPINS - 1);
}

teq_status plan_batches(Plan *plan, const Workload *workload, const Devices *devices, const Resources *resources,
                        Error *error) {
    const Problem *problem = workload->problem->definition;
    const Settings *settings = workload->settings;
    if (check_solvable(problem, error)) return TEQ_INVALID;
    if (wants_curve(settings) && !is_observed(problem) && !has_survival(problem))
        return fail(error, TEQ_INVALID, "a curve needs an observable, or absorbing states and a start");
    if (settings->counts_steps && !has_own_rates(problem))
        return fail(error, TEQ_INVALID, "only a chain can count its time in steps");
    const uint64_t absorbing = absorbs(problem) ? (uint64_t)problem->named.targets : 0;
    const uint64_t levels = problem->states - most(absorbing, 1);
    if ((uint64_t)settings->levels > levels)
        return fail(error, TEQ_INVALID, "%d levels were asked for, and %" PRIu64 " states%s have only %" PRIu64,
                    settings->levels, problem->states - absorbing, absorbing ? " that do not absorb" : "", levels);
    *plan = (Plan){.devices = *devices};
    const uint64_t count = most(workload->count, 1);
    const bool eliminated = eliminates_states(problem);
    const bool remote = plan->devices.gpus > 0;
    const size_t usable = usable_memory(&plan->devices, resources);
    if (eliminated && problem->states * LEAST_BYTES_A_STATE > usable)
        return refuse_for_room(error, (double)problem->states * LEAST_BYTES_A_STATE, usable, &plan->devices);
    if (!find_structure(workload->problem, remote, preference_for(problem, settings))) return out_of_memory(error);
    plan->structure = workload->problem->structure;

    const Traits traits = remote ? cuda_traits(resources->processors) : cpu_traits(devices->isa);
    plan_ladders(plan->ladder, problem, plan->structure, settings, &traits);
    const Stage *first = largest_stage(plan, false);
    if (!first || lacks_a_stage(plan, problem, settings)) return refuse_method(problem, error);
    plan->input_size = filled_values(first);
    plan->fill = draws_inputs(first) ? problem->fill_couplings : problem->fill;
    plan->fallback = batch_bytes(largest_stage(plan, true), 1);

    // A GPU's workers each copy the structure. On the CPU they share it, and hold their samples in the same memory.
    const size_t shared = remote ? 0 : plan->structure->bytes,
                 per_sample = remote ? 0 : chunk_bytes(plan, problem, settings);
    const size_t beside = remote ? plan->structure->bytes : problem->workspace_size * sizeof(double);
    const size_t one = batch_bytes(first, 1) + per_sample + beside;
    if (shared + one > usable) return refuse_for_room(error, (double)(shared + one), usable, &plan->devices);
    plan->least = shared + beside + per_sample + most(batch_bytes(first, 1), plan->fallback);
    const size_t room = usable - shared;
    const uint64_t workers_that_fit = count_workers(plan, room, one, remote);
    if (remote)
        plan_gpus(plan, first, has_own_rates(problem), count, workers_that_fit, room - beside);
    else
        plan_cpu(plan, first, count, workers_that_fit);

    const int on_device = remote ? plan->workers / plan->devices.gpus : plan->workers;
    const size_t share = room / on_device - beside;
    const size_t host_share = remote ? resources->host / 2 / plan->workers : (share - batch_bytes(first, 1)) / 2;
    const uint64_t host_samples = most(1, host_share / chunk_bytes(plan, problem, settings));
    plan->chunk = (int)least(plan->chunk, host_samples);
    const size_t for_arena = share - plan->chunk * per_sample;
    plan->allowance.batch = samples_that_fit(first, (int)least(plan->allowance.batch, plan->chunk), for_arena);
    if (remote)
        plan->chunk = plan->allowance.batch *
                      (int)least(batches_a_chunk(plan, settings, count), host_samples / plan->allowance.batch);
    plan->piece = remote ? GPU_PIECE : plan->chunk;
    const size_t for_climbing = least(for_arena / 2, climbing_bytes(plan, remote));
    plan->allowance.arena = most(batch_bytes(first, plan->allowance.batch), for_climbing);
    plan->peak = shared + on_device * (plan->allowance.arena + beside + plan->chunk * per_sample);
    plan->allowance.oversize = usable - plan->peak + plan->allowance.arena;
    if (!remote && (first->far_passes || (is_lean(first) && first->tiles > 1)))
        plan->peak += (size_t)plan->workers * plan->threads_each * THREAD_SCRATCH;
    if (!remote && plan->allowance.batch > 1) plan->peak += (size_t)plan->workers * stacked_bytes(first);
    return TEQ_OK;
}
