// The states that an estimate treats exactly. They are connected, and the core only grows.
#pragma once
#include <math.h>

#include "estimate/effort.h"
#include "estimate/landscape.h"

// With no field it stands for its mirror image too, and each of the two is a node.
typedef struct {
    uint64_t state, inward; // the second has the flips that stay in the core
    double energy;
    double weight, outflow; // at the present temperature: w, and w times the rate of leaving the core
    double dissipation;     // of f on its edges, over E
    double steepness;       // the mean square drop of f along its edges, over E
    double risk;            // 1 / w of the smallest slow group that it belongs to, or 0
    double density;         // trajectories from it, over its outflow, in the batch at hand
} CoreState;

// It stands for its mirror image too.
typedef struct {
    int from, to; // nodes
    double conductance;
} CoreEdge;

// Doubles cannot hold the weights of all energies at once. So a core treats the valleys within a band. The states below
// its floor form one sink, which stands for all that a higher valley drains into.
typedef struct {
    double floor, ceiling;
} Band;

typedef struct {
    Landscape *landscape;
    Effort *effort;
    Band band;
    int sink;   // a node below the floor, to which the others there are linked; or OUTSIDE
    int images; // nodes for each state: 1 or 2
    LIST(CoreState) states;
    LIST(CoreEdge) links;       // single flips, and those within the sink
    LIST(double) f;             // of each node: the slowest mode as it was last fitted, with a mean square of 1
    double level;               // of that fit
    double temperature, ground; // the weights are relative to that least energy

    CoreIndex index;
    LIST(CoreSlot) slots;
    LIST(uint8_t) filter;
} Core;

bool begin_core(Core *core, Landscape *landscape, Effort *effort);
// Does nothing if it is there. The caller must connect it. Until the next fit it is taken to be like the node `like`,
// unless that is OUTSIDE.
bool keep_state(Core *core, uint64_t state, int like);
// Sets the weights, the outflows and the links' conductances.
bool weigh_core(Core *core, double temperature);

// As the core weighs a state.
static inline double energy_in_band(const Core *core, double energy) { return fmax(energy, core->band.floor); }
static inline int place_of_node(const Core *core, int node) { return node >> (core->images - 1); }
static inline CoreState *state_at(const Core *core, int node) { return &core->states.at[place_of_node(core, node)]; }
static inline uint64_t spins_at(const Core *core, int node) {
    return state_at(core, node)->state ^ (node & (core->images - 1) ? core->index.mirror : 0);
}
static inline bool is_in_core(const Core *core, uint64_t state) {
    return find_core_node(&core->index, state) != OUTSIDE;
}

// These are summed over an edge and its mirror image.
static inline double squared_drop(const Core *core, int from, int to) {
    double sum = 0;
    for (int image = 0; image < core->images; image++) {
        const double drop = core->f.at[from ^ image] - core->f.at[to ^ image];
        sum += drop * drop;
    }
    return sum;
}

static inline double product_of_ends(const Core *core, int from, int to) {
    double sum = 0;
    for (int image = 0; image < core->images; image++) sum += core->f.at[from ^ image] * core->f.at[to ^ image];
    return sum;
}
