// A small sample on a device, for tests that run passes themselves. It is cut into tiles and far passes as a large one
// is.
#pragma once
#include "oracle.h"
#include "testing.h"

#define TEMPERATURE 0.6

// One sample on the device, and its oracle.
typedef struct {
    teq_solver *solver;
    teq_problem *problem;
    Backend *backend;
    Placed placed;
    char *memory;
    Stage stage;
    Driver driver;
    Dense dense;
} Rig;

// For the rig's solver and problem.
void open_rig(Rig *rig, StageKind stage_kind, bool folded, const double *input);
// An SK sample.
void pose_rig_spins(Rig *rig, int spins, double field, teq_rule rule, double *couplings);
void open_spins(Rig *rig, StageKind stage_kind, int spins, double field, teq_rule rule);
void close_rig(Rig *rig);

void fetch(const Rig *rig, void *to, const void *from, size_t bytes);
void fetch_array(const Rig *rig, void *to, size_t offset, size_t bytes);
Sample scalars(const Rig *rig);
