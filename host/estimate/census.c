// Sums excursions by their ends.
#include "estimate/census.h"

#include <string.h>

enum { FIRST_SLOTS = 1 << 12 };

static Route *find_route(const Census *census, uint64_t nodes) {
    const size_t last = census->routes.count - 1;
    size_t at = nodes * UINT64_C(0x9E3779B97F4A7C15) >> __builtin_clzll(last);
    while (census->routes.at[at].nodes != 0 && census->routes.at[at].nodes != nodes) at = (at + 1) & last;
    return &census->routes.at[at];
}

static bool empty_routes(Census *census, Effort *effort, size_t slots) {
    if (!RESIZE(effort, census->routes, slots)) return false;
    memset(census->routes.at, 0, slots * sizeof(Route));
    return true;
}

static bool widen_routes(Census *census, Effort *effort) {
    census->spare.count = 0;
    EACH_IN(Route, route, census->routes)
        if (route->nodes && !PUSH(effort, census->spare, *route)) return false;
    if (!empty_routes(census, effort, 2 * census->routes.count)) return false;
    EACH_IN(Route, route, census->spare) *find_route(census, route->nodes) = *route;
    return true;
}

bool clear_census(Census *census, const Core *core) {
    census->route_count = 0;
    census->walks = 0;
    if (!RESIZE(core->effort, census->states, core->states.count)) return false;
    memset(census->states.at, 0, core->states.count * sizeof(Homeward));
    return empty_routes(census, core->effort, census->routes.count ? census->routes.count : FIRST_SLOTS);
}

// The lesser node is no mirror image, and comes first.
static uint64_t name_of_route(const Core *core, int from, int to) {
    const int low = from < to ? from : to, high = from < to ? to : from, image = low & (core->images - 1);
    return (uint64_t)(low ^ image) << 32 | (uint64_t)(high ^ image);
}

bool add_to_census(Census *census, const Walks *walks, double count) {
    const Core *core = walks->core;
    census->walks += count;
    for (size_t place = 0; place < core->states.count; place++)
        census->states.at[place].density += core->states.at[place].density;
    for (size_t k = 0; k < walks->arrivals.count; k++) {
        Excursion e;
        if (!find_excursion(walks, k, &e)) continue;
        const double factor = slowness_factor(&e), time = e.share * time_of_walk(walks, k) * factor;
        if (e.from == e.to) {
            census->states.at[place_of_node(core, e.from)].time += time;
            continue;
        }
        if (2 * census->route_count >= census->routes.count && !widen_routes(census, core->effort)) return false;
        const uint64_t nodes = name_of_route(core, e.from, e.to);
        Route *route = find_route(census, nodes);
        census->route_count += route->nodes == 0;
        // With the time lumped at the ends, the edge must gain the factor e^(E t).
        *route = (Route){nodes, route->count + e.share * (1 + 2 * (factor - 1) * factor), route->time + time};
    }
    return true;
}

bool find_network(Census *census, const Core *core) {
    if (!RESIZE(core->effort, census->edges, core->links.count + census->route_count) ||
        !RESIZE(core->effort, census->weights, core->states.count))
        return false;
    double *weight = census->weights.at;
    for (size_t place = 0; place < core->states.count; place++) {
        const Homeward *home = &census->states.at[place];
        weight[place] = core->states.at[place].weight + (home->time > 0 ? home->time / home->density : 0);
    }
    memcpy(census->edges.at, core->links.at, core->links.count * sizeof(CoreEdge));
    CoreEdge *edge = census->edges.at + core->links.count;
    EACH_IN(Route, route, census->routes) {
        if (route->nodes == 0) continue;
        const int from = (int)(route->nodes >> 32), to = (int)(uint32_t)route->nodes;
        const int one = place_of_node(core, from), other = place_of_node(core, to);
        const double density = census->states.at[one].density + census->states.at[other].density;
        weight[one] += route->time / density;
        weight[other] += route->time / density;
        *edge++ = (CoreEdge){from, to, route->count / density};
    }
    return true;
}
