// Sets a sample up as a worker would.
#include "rig.h"

void fetch(const Rig *rig, void *to, const void *from, size_t bytes) {
    rig->backend->download(rig->backend, to, from, bytes);
    rig->backend->wait(rig->backend);
    assert_string_equal(rig->backend->failure, "");
}

void fetch_array(const Rig *rig, void *to, size_t offset, size_t bytes) {
    fetch(rig, to, rig->driver.batch.slabs + offset, bytes);
}

Sample scalars(const Rig *rig) {
    Sample sample;
    fetch(rig, &sample, rig->driver.batch.samples, sizeof sample);
    return sample;
}

void open_rig(Rig *rig, StageKind stage_kind, bool folded, const double *input) {
    Error error;
    Ladder ladder;
    assert_true(find_structure(rig->problem, !tests_the_cpu(), PREFER_CHEAPEST));
    assert_int_equal(open_backend(slot_of(&rig->solver->devices, 0, 2), &rig->backend, &error), TEQ_OK);
    rig->backend->enter(rig->backend);
    Traits traits = rig->backend->traits;
    const int tile_bits = rig->problem->definition->states >> folded > 512 ? 9 : 8;
    traits.tile_states = (size_t)1 << tile_bits;
    const int near_bits = tile_bits - 3;
    traits.red_black =
        (RedBlackTiles){traits.tile_states / 2, near_bits, near_bits, .far_bits = 1, .least_near_bits = near_bits};
    traits.lean = (LeanTiles){traits.tile_states, traits.tile_states, .cached_bits = near_bits, .high_bits = 1};
    pin_stage(rig->solver, stage_kind);
    rig->solver->settings.never_resident = true;
    plan_ladder(&ladder, rig->problem->definition, rig->problem->structure, &rig->solver->settings, &traits,
                folded ? LADDER_FOLDED : LADDER_UNFOLDED);
    rig->memory = rig->backend->allocate(rig->backend, batch_bytes(ladder.stage, 1));
    assert_true(ladder.stages == 1 && rig->memory &&
                place_structure(&rig->placed, rig->backend, rig->problem->definition, rig->problem->structure));
    rig->stage = placed_stage(ladder.stage, &rig->placed);
    rig->driver = (Driver){.backend = rig->backend,
                           .stage = &rig->stage,
                           .batch = make_batch(ladder.stage, 1, rig->memory),
                           .placed = &rig->placed};
    const Outcome outcome = {0};
    rig->backend->upload(rig->backend, (double *)rig->driver.batch.inputs, input,
                         rig->problem->definition->energy.input_size * sizeof *input);
    rig->backend->upload(rig->backend, rig->driver.batch.outcomes, &outcome, sizeof outcome);
    rig->backend->wait(rig->backend);
}

void pose_rig_spins(Rig *rig, int spins, double field, teq_rule rule, double *couplings) {
    rig->solver = test_solver(TEMPERATURE, rule);
    assert_ok(rig->solver, teq_problem_sk(rig->solver, spins, TEQ_GAUSSIAN, 0, field, 2, &rig->problem));
    assert_ok(rig->solver, teq_problem_sample(rig->solver, rig->problem, 0, couplings));
    rig->dense = dense_spins(spins, couplings, TEMPERATURE, rule);
}

void open_spins(Rig *rig, StageKind stage_kind, int spins, double field, teq_rule rule) {
    double couplings[MAX_SPINS * MAX_SPINS];
    pose_rig_spins(rig, spins, field, rule, couplings);
    open_rig(rig, stage_kind, field == 0, couplings);
}

void close_rig(Rig *rig) {
    release_structure(&rig->placed, rig->backend);
    rig->backend->release(rig->backend, rig->memory);
    rig->backend->close(rig->backend);
    free_dense(&rig->dense), teq_problem_free(rig->problem), teq_solver_free(rig->solver);
}
