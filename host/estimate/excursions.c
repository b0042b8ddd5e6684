// Starts trajectories from the core, and splits those that get far. Without splitting, a pass that is broad and high
// would be crossed by none of them, and the few paths in the core would be taken for all.
#include "estimate/excursions.h"

#include <math.h>

#define SPLIT_SHARE 0.3 // segments that come from splitting, for each trajectory

// Each of these gets a share of the trajectories. A state's density goes as its need.
enum { FOR_NORM, FOR_SLOPE, FOR_DISSIPATION, FOR_SLOW_GROUPS, FOR_ALL_ALIKE, AIMS };
static const double SHARE_OF_AIM[AIMS] = {0.1, 0.4, 0.2, 0.2, 0.1};

// Of a state and its mirror image, trajectories start from that where f is greater.
static int starting_node(const Core *core, size_t place) {
    const int node = (int)place * core->images, image = node + core->images - 1;
    return core->f.at[image] > core->f.at[node] ? image : node;
}

static void find_needs(const Core *core, size_t place, double need[AIMS]) {
    const CoreState *s = &core->states.at[place];
    const double f = core->f.at[starting_node(core, place)];
    need[FOR_NORM] = f * f;
    need[FOR_SLOPE] = sqrt(s->steepness);
    need[FOR_DISSIPATION] = s->steepness;
    need[FOR_SLOW_GROUPS] = s->risk;
    need[FOR_ALL_ALIKE] = 1 / s->outflow;
}

static void find_densities(Core *core, double count) {
    double need[AIMS], total[AIMS] = {0};
    for (size_t place = 0; place < core->states.count; place++) {
        const double outflow = core->states.at[place].outflow;
        find_needs(core, place, need);
        for (int aim = 0; outflow > 0 && aim < AIMS; aim++) total[aim] += outflow * need[aim];
    }
    for (size_t place = 0; place < core->states.count; place++) {
        CoreState *s = &core->states.at[place];
        find_needs(core, place, need);
        s->density = 0;
        for (int aim = 0; s->outflow > 0 && aim < AIMS; aim++)
            if (total[aim] > 0) s->density += count * SHARE_OF_AIM[aim] * (need[aim] / total[aim]);
    }
}

// Each state gets its expected number of trajectories, rounded up or down at random.
static bool leave_core(Trajectories *trajectories, const Guide *guide) {
    const Core *core = trajectories->core;
    double owed = draw_share(core->landscape);
    for (size_t place = 0; place < core->states.count; place++) {
        const CoreState *s = &core->states.at[place];
        const int count = (int)(owed += s->density * s->outflow), node = starting_node(core, place);
        if (count == 0) continue;
        owed -= count;
        SegmentStart start = {spins_at(core, node), core->landscape->all_spins & ~s->inward,
                              .heading = heading_from(guide, core->f.at[node]), .is_in_core = true};
        start.distance = (float)advance_of(guide, start.state, start.heading).distance;
        if (!add_segments(trajectories, start, (Lineage){node, NO_SEGMENT, NO_SEGMENT, 1, 0}, count)) return false;
    }
    return true;
}

static int heading_of(const Trajectories *trajectories, int segment) {
    return trajectories->starts.at[trajectories->segments.at[segment].start].heading;
}

static bool make_and_note_waiting(Trajectories *trajectories, Splitting *splitting) {
    const int first = (int)trajectories->arrivals.count;
    if (!make_segments(trajectories)) return false;
    for (int k = first; k < (int)trajectories->arrivals.count; k++) {
        if (trajectories->arrivals.at[k].node != ON_THE_WAY) continue;
        const Lineage *lineage = lineage_of(trajectories, k);
        const Waiting waiting = {
            advance_of(&splitting->guide, trajectories->arrivals.at[k].state, heading_of(trajectories, k)).mark, k,
            lineage->share / state_at(trajectories->core, lineage->from)->density};
        if (!PUSH(trajectories->core->effort, splitting->waiting, waiting)) return false;
    }
    return true;
}

static bool go_on(Trajectories *trajectories, const Guide *guide, int segment, int copies) {
    Lineage lineage = *lineage_of(trajectories, segment);
    lineage.time = time_of_trajectory(trajectories, segment);
    lineage.share /= copies;
    lineage.parent = segment;
    if (lineage.root == NO_SEGMENT) lineage.root = segment;
    SegmentStart start = {trajectories->arrivals.at[segment].state, trajectories->core->landscape->all_spins,
                          .heading = (int16_t)heading_of(trajectories, segment)};
    start.distance = (float)advance_of(guide, start.state, start.heading).distance;
    return add_segments(trajectories, start, lineage, copies);
}

// The trajectories that wait at a mark share `count` segments by their flows, for each heading. None is dropped.
static bool split_at(Trajectories *trajectories, Splitting *splitting, int mark, double count) {
    double flow[2] = {0};
    EACH_IN(Waiting, w, splitting->waiting)
        if (w->mark <= mark) flow[heading_of(trajectories, w->segment) < 0] += w->flow;
    if (flow[0] > 0 && flow[1] > 0) count /= 2;
    size_t left = 0;
    EACH_IN(Waiting, w, splitting->waiting) {
        if (w->mark > mark) {
            splitting->waiting.at[left++] = *w;
            continue;
        }
        const double copies = count * (w->flow / flow[heading_of(trajectories, w->segment) < 0]);
        if (!go_on(trajectories, &splitting->guide, w->segment, (int)fmax(1, round(copies)))) return false;
    }
    splitting->waiting.count = left;
    return true;
}

bool draw_excursions(Trajectories *trajectories, Splitting *splitting, double count) {
    Guide *guide = &splitting->guide;
    find_guide(guide, trajectories->core);
    for (int i = 0; i < MOST_SAMPLED_SPINS; i++) trajectories->tables.guide[i] = guide->pattern[i];
    find_densities(trajectories->core, count);
    clear_trajectories(trajectories);
    splitting->waiting.count = 0;
    bool goes_on = leave_core(trajectories, guide) && make_and_note_waiting(trajectories, splitting);
    for (int mark = 1; goes_on && splitting->waiting.count; mark++)
        goes_on =
            split_at(trajectories, splitting, mark, mark <= guide->marks ? SPLIT_SHARE * count / guide->marks : 0) &&
            make_and_note_waiting(trajectories, splitting);
    return goes_on;
}
