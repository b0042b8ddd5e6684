// The set-up that both schemes share: weights, basins and the numeric factor.
#include "solver/cg.h"

void find_all_weights(Driver *run) {
    select_phase(run, PHASE_ANY);
    queue(run, PASS_begin_sample);
    run->batch.phase = PHASE_START;
    queue(run, PASS_find_energies);
    queue(run, PASS_judge_range);
    queue(run, PASS_find_weights);
    queue(run, PASS_sum_weights);
}

static void repeat_until_settled(Driver *run, Pass pass) {
    queue(run, PASS_begin_moving);
    while (select_phase(run, PHASE_MOVING)) {
        queue(run, pass);
        queue(run, PASS_settle);
    }
    select_phase(run, PHASE_START);
}

void find_basins(Driver *run, bool plateaus) {
    if (plateaus) {
        queue(run, PASS_mark_flats);
        repeat_until_settled(run, PASS_drain);
    }
    repeat_until_settled(run, PASS_jump);
    queue(run, PASS_list_roots);
    queue(run, PASS_number_roots);
    queue(run, PASS_label_basins);
}

// In passes of bounded work: a display's watchdog ends a long kernel, and a user may want to stop.
void find_factors(Driver *run) {
    const int nodes = run->stage.pattern.nodes;
    queue(run, PASS_assemble_nodes);
    for (int to = nodes, from; to > 0; to = from) {
        from = to;
        if (run->symbolic->work <= run->backend->traits.pass_work) from = 0;
        for (double work = 0; from > 0 && work < run->backend->traits.pass_work;)
            work += row_work(run->symbolic, nodes, --from);
        queue(run, PASS_factor_nodes, from, to);
    }
}
