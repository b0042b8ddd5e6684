// Every pass, by name.
#pragma once
#include <stdbool.h>

// What one call of a pass covers, the function that is its body, and how many arguments that takes:
//   TILE    a tile of a sample's states      BUFFERED the same, with a buffer for the tile
//   SUMS    a tile, adding to a sum by node  FLOWS   a tile, adding to a sum by pair of nodes
//   SAMPLE  a sample's scalars               GROUP   the samples of one elimination
//   NODES   a sample's scalars, and its arrays by node or by spin
//   SOLVE   the same, with a solve on its basins
#define SETUP_PASSES(X)                                                                                                \
    X(SAMPLE, begin_sample, 0)                                                                                         \
    X(TILE, find_energies, 0)                                                                                          \
    X(SAMPLE, judge_range, 0)                                                                                          \
    X(TILE, count_minima, 0)                                                                                           \
    X(TILE, find_weights, 0)                                                                                           \
    X(SAMPLE, sum_weights, 0)                                                                                          \
    X(TILE, mark_flats, 0)                                                                                             \
    X(SAMPLE, begin_moving, 0)                                                                                         \
    X(TILE, drain, 0)                                                                                                  \
    X(TILE, jump, 0)                                                                                                   \
    X(SAMPLE, settle, 0)                                                                                               \
    X(TILE, list_roots, 0)                                                                                             \
    X(NODES, number_roots, 0)                                                                                          \
    X(TILE, label_basins, 0)                                                                                           \
    X(GROUP, assemble_nodes, 0)                                                                                        \
    X(GROUP, factor_nodes, 2)

// These are compiled for each type of step. On a GPU, the flows in floats have sums of their own.
#define PAIR_PASSES(X) X(FLOWS, sum_flows_by_pairs, 0) COMMON_PAIR_PASSES(X)
#define COMMON_PAIR_PASSES(X)                                                                                          \
    X(TILE, descend_by_pairs, 0)                                                                                       \
    X(TILE, sum_spin_flows, 0)                                                                                         \
    X(TILE, sum_by_spin, 1)                                                                                            \
    X(NODES, keep_spin_sums, 1)                                                                                        \
    X(GROUP, find_coarse_mode, 2)                                                                                      \
    X(SAMPLE, tie_mirrors, 1)                                                                                          \
    X(SUMS, restrict_pairs, 1)

// Those of the lean scheme that depend on the shape of an item.
#define ITEM_PASSES(X)                                                                                                 \
    X(NODES, narrow_couplings, 0)                                                                                      \
    X(BUFFERED, survey_energies, 0)                                                                                    \
    X(BUFFERED, survey_rates, 0)                                                                                       \
    X(BUFFERED, seed_noise, 0)                                                                                         \
    X(BUFFERED, first_sweep, 0)                                                                                        \
    X(BUFFERED, black_sweep, 0)                                                                                        \
    X(BUFFERED, red_sweep, 0)                                                                                          \
    X(BUFFERED, renew_black, 0)                                                                                        \
    X(BUFFERED, renew_red, 0)

// For steps that are floats.
#define LEAN_PASSES(X)                                                                                                 \
    ITEM_PASSES(X)                                                                                                     \
    X(TILE, weigh_pairs, 0)                                                                                            \
    X(NODES, keep_lumping, 0)                                                                                          \
    X(GROUP, choose_lean_start, 0)                                                                                     \
    X(NODES, plan_step, 0)                                                                                             \
    X(SOLVE, lean_correction, 0)                                                                                       \
    X(NODES, judge_sweeps, 0)                                                                                          \
    X(SAMPLE, judge_lean_level, 0)

// For steps that are doubles.
#define RED_BLACK_PASSES(X)                                                                                            \
    X(TILE, weigh_last_mode, 0)                                                                                        \
    X(NODES, keep_image, 0)                                                                                            \
    X(GROUP, choose_start, 0)                                                                                          \
    X(TILE, first_step, 0)                                                                                             \
    X(TILE, direction, 0)                                                                                              \
    X(BUFFERED, far_product, 2)                                                                                        \
    X(BUFFERED, black_product, 0)                                                                                      \
    X(TILE, sum_mode_overlaps, 0)                                                                                      \
    X(SAMPLE, line_search, 0)                                                                                          \
    X(TILE, project_out_modes, 0)                                                                                      \
    X(TILE, black_step, 0)                                                                                             \
    X(BUFFERED, red_step, 0)                                                                                           \
    X(SOLVE, coarse_correction, 0)                                                                                     \
    X(SAMPLE, judge_step, 0)                                                                                           \
    X(TILE, measure_step, 0)                                                                                           \
    X(TILE, renew_residual, 0)                                                                                         \
    X(SAMPLE, resume_steps, 0)                                                                                         \
    X(TILE, exact_quotient, 0)                                                                                         \
    X(SAMPLE, judge_level, 0)

#define OTHER_PASSES(X)                                                                                                \
    X(TILE, mark_states, 1)                                                                                            \
    X(TILE, descend, 0)                                                                                                \
    X(SAMPLE, judge_basins, 0)                                                                                         \
    X(TILE, clear_exits, 0)                                                                                            \
    X(TILE, find_exits, 0)                                                                                             \
    X(TILE, merge_basins, 0)                                                                                           \
    X(FLOWS, sum_flows, 0)                                                                                             \
    X(GROUP, solve_coarse, 1)                                                                                          \
    X(TILE, find_diagonal, 0)                                                                                          \
    X(SAMPLE, begin_level, 0)                                                                                          \
    X(TILE, seed_nodes, 0)                                                                                             \
    X(TILE, weigh_iterate, 0)                                                                                          \
    X(SAMPLE, judge_start, 0)                                                                                          \
    X(TILE, start_vector, 0)                                                                                           \
    X(TILE, prolong, 1)                                                                                                \
    X(TILE, find_overlaps, 1)                                                                                          \
    X(SAMPLE, sum_overlaps, 1)                                                                                         \
    X(TILE, deflate, 2)                                                                                                \
    X(TILE, gram_matrices, 0)                                                                                          \
    X(SAMPLE, ritz_step, 0)                                                                                            \
    X(TILE, advance_iterate, 0)                                                                                        \
    X(TILE, apply_laplacian, 0)                                                                                        \
    X(SAMPLE, rayleigh_quotient, 0)                                                                                    \
    X(TILE, form_residual, 0)                                                                                          \
    X(SUMS, restrict_to_basins, 0)                                                                                     \
    X(TILE, scatter_to_nodes, 0)                                                                                       \
    X(SAMPLE, judge_iterate, 0)                                                                                        \
    X(SAMPLE, conclude_level, 0)                                                                                       \
    X(SAMPLE, judge_count, 0)                                                                                          \
    X(TILE, free_all_states, 0)                                                                                        \
    X(SAMPLE, leak_held_states, 0)                                                                                     \
    X(TILE, grounded_residual, 0)                                                                                      \
    X(SAMPLE, judge_grounded_residual, 0)                                                                              \
    X(SUMS, restrict_grounded, 0)                                                                                      \
    X(TILE, scatter_grounded, 0)                                                                                       \
    X(TILE, share_node_solution, 0)                                                                                    \
    X(SAMPLE, grounded_beta, 0)                                                                                        \
    X(TILE, grounded_direction, 0)                                                                                     \
    X(TILE, solve_unjoined, 1)                                                                                         \
    X(TILE, grounded_product, 0)                                                                                       \
    X(SAMPLE, grounded_alpha, 0)                                                                                       \
    X(TILE, grounded_step, 0)                                                                                          \
    X(SAMPLE, judge_grounded_step, 0)                                                                                  \
    X(TILE, keep_lowest_mode, 0)                                                                                       \
    X(SAMPLE, begin_proof, 0)                                                                                          \
    X(SAMPLE, sum_roots, 0)                                                                                            \
    X(TILE, nominate_state, 0)                                                                                         \
    X(SAMPLE, hold_nominee, 0)                                                                                         \
    X(TILE, load_positive, 0)                                                                                          \
    X(TILE, find_slack, 0)                                                                                             \
    X(SAMPLE, judge_slack, 0)                                                                                          \
    X(TILE, start_column, 0)                                                                                           \
    X(SAMPLE, pose_column, 0)                                                                                          \
    X(TILE, multiply_columns, 0)                                                                                       \
    X(SAMPLE, judge_column, 0)                                                                                         \
    X(TILE, hide_pinned_states, 0)                                                                                     \
    X(TILE, gather_pinned_states, 1)                                                                                   \
    X(SAMPLE, pin_nodes, 0)                                                                                            \
    X(TILE, leak_to_pinned_nodes, 0)                                                                                   \
    X(TILE, clear_pinned_states, 1)                                                                                    \
    X(TILE, hold_pinned_states, 0)                                                                                     \
    X(TILE, pose_passage, 0)                                                                                           \
    X(SAMPLE, begin_passage, 0)                                                                                        \
    X(TILE, measure_passage, 0)                                                                                        \
    X(SAMPLE, judge_passage, 0)                                                                                        \
    X(TILE, relax_passage, 0)                                                                                          \
    X(SAMPLE, resume_passage, 0)                                                                                       \
    X(TILE, load_rounding, 0)                                                                                          \
    X(SAMPLE, judge_rounding, 0)                                                                                       \
    X(SAMPLE, put_off, 0)                                                                                              \
    X(TILE, stream, 0)                                                                                                 \
    RAYLEIGH_PASSES(X) SUBSPACE_PASSES(X) CURVE_PASSES(X)

#define RAYLEIGH_PASSES(X)                                                                                             \
    X(TILE, invert_conductances, 0)                                                                                    \
    X(GROUP, start_on_basins, 0)                                                                                       \
    X(TILE, rayleigh_direction, 0)                                                                                     \
    X(TILE, rayleigh_product, 0)                                                                                       \
    X(SAMPLE, plan_rayleigh_step, 0)                                                                                   \
    X(TILE, rayleigh_step, 0)                                                                                          \
    X(SUMS, restrict_rayleigh, 0)                                                                                      \
    X(NODES, judge_rayleigh_step, 0)

#define SUBSPACE_PASSES(X)                                                                                             \
    X(TILE, seed_subspace, 0)                                                                                          \
    X(TILE, bound_spectrum, 0)                                                                                         \
    X(TILE, filter_subspace, 1)                                                                                        \
    X(TILE, weigh_subspace, 0)                                                                                         \
    X(TILE, multiply_subspace, 0)                                                                                      \
    X(TILE, project_on_subspace, 0)                                                                                    \
    X(TILE, rotate_subspace, 0)

#define CURVE_PASSES(X)                                                                                                \
    X(TILE, weigh_for_statics, 0)                                                                                      \
    X(TILE, sum_spin_pairs, 0)                                                                                         \
    X(SAMPLE, conclude_statics, 0)                                                                                     \
    X(TILE, seek_ground, 0)                                                                                            \
    X(SAMPLE, keep_ground, 0)                                                                                          \
    X(TILE, shake_weights, 1)                                                                                          \
    X(TILE, pose_observable, 1)                                                                                        \
    X(TILE, clear_absorbed, 1)                                                                                         \
    X(TILE, measure_observable, 0)                                                                                     \
    X(SAMPLE, begin_lanczos, 1)                                                                                        \
    X(TILE, curve_direction, 0)                                                                                        \
    X(TILE, curve_product, 0)                                                                                          \
    X(SAMPLE, take_curve_energy, 0)                                                                                    \
    X(TILE, curve_residual, 0)                                                                                         \
    X(SAMPLE, judge_curve_step, 0)                                                                                     \
    X(TILE, pose_start, 0)                                                                                             \
    X(TILE, mark_start, 0)                                                                                             \
    X(SAMPLE, begin_jumps, 1)                                                                                          \
    X(TILE, jump_start, 0)                                                                                             \
    X(SAMPLE, judge_jump, 1)                                                                                           \
    X(TILE, trim_start, 0)

// Only lattices and chains take these. A GPU has no kernel for either, as cuda/tree_levels.cu does their work.
#define WHOLE_ELIMINATION_PASSES(X) X(GROUP, count_pivots, 0) X(GROUP, solve_nodes, 1)

#define PASS_TABLE(X)                                                                                                  \
    SETUP_PASSES(X) PAIR_PASSES(X) LEAN_PASSES(X) RED_BLACK_PASSES(X) OTHER_PASSES(X) WHOLE_ELIMINATION_PASSES(X)

// What a file of kernels has for the batch driver, by its type of step.
#define PASSES_IN_FLOATS(X) SETUP_PASSES(X) PAIR_PASSES(X) LEAN_PASSES(X) OTHER_PASSES(X) WHOLE_ELIMINATION_PASSES(X)
#define PASSES_IN_DOUBLES(X) PAIR_PASSES(X) RED_BLACK_PASSES(X)

// From KIND_SAMPLE on, one call covers the whole sample.
typedef enum {
    KIND_TILE,
    KIND_BUFFERED,
    KIND_SUMS,
    KIND_FLOWS,
    KIND_SAMPLE,
    KIND_NODES,
    KIND_SOLVE,
    KIND_GROUP
} PassKind;

#define PASS_ENUMERATOR(kind, name, arguments) PASS_##name,
typedef enum { PASS_TABLE(PASS_ENUMERATOR) PASS_COUNT } Pass;

#define IS_THIS_PASS(kind, name, arguments) pass == PASS_##name ||
static inline bool is_compiled_in_doubles(Pass pass) { return PASSES_IN_DOUBLES(IS_THIS_PASS) false; }

// A pass with its arguments.
typedef struct {
    Pass pass;
    int first, second;
} Call;

#define CALL_BODY_0(name, stage, t, call) ((void)(call), name(stage, t))
#define CALL_BODY_1(name, stage, t, call) name(stage, t, (call).first)
#define CALL_BODY_2(name, stage, t, call) name(stage, t, (call).first, (call).second)
