// Sums excursions by their ends.
#include "estimate/transition_counts.h"

#include <string.h>

enum { FIRST_SLOTS = 1 << 12 };

static Route *find_route(const TransitionCounts *counts, uint64_t nodes) {
    const size_t last = counts->routes.count - 1;
    size_t at = nodes * UINT64_C(0x9E3779B97F4A7C15) >> __builtin_clzll(last);
    while (counts->routes.at[at].nodes != 0 && counts->routes.at[at].nodes != nodes) at = (at + 1) & last;
    return &counts->routes.at[at];
}

static bool empty_routes(TransitionCounts *counts, Effort *effort, size_t slots) {
    if (!RESIZE(effort, counts->routes, slots)) return false;
    memset(counts->routes.at, 0, slots * sizeof(Route));
    return true;
}

static bool widen_routes(TransitionCounts *counts, Effort *effort) {
    counts->spare.count = 0;
    EACH_IN(Route, route, counts->routes)
        if (route->nodes && !PUSH(effort, counts->spare, *route)) return false;
    if (!empty_routes(counts, effort, 2 * counts->routes.count)) return false;
    EACH_IN(Route, route, counts->spare) *find_route(counts, route->nodes) = *route;
    return true;
}

bool clear_counts(TransitionCounts *counts, const Core *core) {
    counts->route_count = 0;
    counts->trajectories = 0;
    if (!RESIZE(core->effort, counts->states, core->states.count)) return false;
    memset(counts->states.at, 0, core->states.count * sizeof(Returns));
    return empty_routes(counts, core->effort, counts->routes.count ? counts->routes.count : FIRST_SLOTS);
}

// The lesser node is no mirror image, and comes first.
static uint64_t name_of_route(const Core *core, int from, int to) {
    const int low = from < to ? from : to, high = from < to ? to : from, image = low & (core->images - 1);
    return (uint64_t)(low ^ image) << 32 | (uint64_t)(high ^ image);
}

bool add_to_counts(TransitionCounts *counts, const Trajectories *trajectories, double count) {
    const Core *core = trajectories->core;
    counts->trajectories += count;
    for (size_t place = 0; place < core->states.count; place++)
        counts->states.at[place].density += core->states.at[place].density;
    for (size_t k = 0; k < trajectories->arrivals.count; k++) {
        Excursion e;
        if (!find_excursion(trajectories, k, &e)) continue;
        const double factor = slowness_factor(&e), time = e.share * time_of_trajectory(trajectories, k) * factor;
        if (e.from == e.to) {
            counts->states.at[place_of_node(core, e.from)].time += time;
            continue;
        }
        if (2 * counts->route_count >= counts->routes.count && !widen_routes(counts, core->effort)) return false;
        const uint64_t nodes = name_of_route(core, e.from, e.to);
        Route *route = find_route(counts, nodes);
        counts->route_count += route->nodes == 0;
        // With the time lumped at the ends, the edge must gain the factor e^(E t).
        *route = (Route){nodes, route->count + e.share * (1 + 2 * (factor - 1) * factor), route->time + time};
    }
    return true;
}

bool find_network(TransitionCounts *counts, const Core *core) {
    if (!RESIZE(core->effort, counts->edges, core->links.count + counts->route_count) ||
        !RESIZE(core->effort, counts->weights, core->states.count))
        return false;
    double *weight = counts->weights.at;
    for (size_t place = 0; place < core->states.count; place++) {
        const Returns *home = &counts->states.at[place];
        weight[place] = core->states.at[place].weight + (home->time > 0 ? home->time / home->density : 0);
    }
    memcpy(counts->edges.at, core->links.at, core->links.count * sizeof(CoreEdge));
    CoreEdge *edge = counts->edges.at + core->links.count;
    EACH_IN(Route, route, counts->routes) {
        if (route->nodes == 0) continue;
        const int from = (int)(route->nodes >> 32), to = (int)(uint32_t)route->nodes;
        const int one = place_of_node(core, from), other = place_of_node(core, to);
        const double density = counts->states.at[one].density + counts->states.at[other].density;
        weight[one] += route->time / density;
        weight[other] += route->time / density;
        *edge++ = (CoreEdge){from, to, route->count / density};
    }
    return true;
}
