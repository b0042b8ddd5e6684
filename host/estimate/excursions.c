// Where walks start, and how those that get far are multiplied. Without that, a pass that is broad and high would be
// crossed by none of them, and the few paths in the core would be taken for all.
#include "estimate/excursions.h"

#include <math.h>

#define SPLIT_SHARE 0.3 // stretches that come from splitting, for each walk

// Each of these gets a share of the walks. A state's density goes as its need.
enum { FOR_NORM, FOR_SLOPE, FOR_DISSIPATION, FOR_SLOW_GROUPS, FOR_ALL_ALIKE, AIMS };
static const double SHARE_OF_AIM[AIMS] = {0.1, 0.4, 0.2, 0.2, 0.1};

// Of a state and its mirror image, walks start from that where f is greater.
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

// Each state gets its expected number of walks, rounded up or down at random.
static bool leave_core(Walks *walks, const Guide *guide) {
    const Core *core = walks->core;
    double owed = draw_share(core->landscape);
    for (size_t place = 0; place < core->states.count; place++) {
        const CoreState *s = &core->states.at[place];
        const int count = (int)(owed += s->density * s->outflow), node = starting_node(core, place);
        if (count == 0) continue;
        owed -= count;
        Outset outset = {spins_at(core, node), core->landscape->all_spins & ~s->inward,
                         .heading = heading_from(guide, core->f.at[node]), .is_in_core = true};
        outset.distance = (float)advance_of(guide, outset.state, outset.heading).distance;
        if (!add_stretches(walks, outset, (Lineage){node, NO_STRETCH, NO_STRETCH, 1, 0}, count)) return false;
    }
    return true;
}

static int heading_of(const Walks *walks, int stretch) {
    return walks->outsets.at[walks->stretches.at[stretch].outset].heading;
}

static bool make_and_note_waiting(Walks *walks, Splitting *splitting) {
    const int first = (int)walks->arrivals.count;
    if (!make_stretches(walks)) return false;
    for (int k = first; k < (int)walks->arrivals.count; k++) {
        if (walks->arrivals.at[k].node != ON_THE_WAY) continue;
        const Lineage *lineage = lineage_of(walks, k);
        const Waiting waiting = {advance_of(&splitting->guide, walks->arrivals.at[k].state, heading_of(walks, k)).mark,
                                 k, lineage->share / state_at(walks->core, lineage->from)->density};
        if (!PUSH(walks->core->effort, splitting->waiting, waiting)) return false;
    }
    return true;
}

static bool go_on(Walks *walks, const Guide *guide, int stretch, int copies) {
    Lineage lineage = *lineage_of(walks, stretch);
    lineage.time = time_of_walk(walks, stretch);
    lineage.share /= copies;
    lineage.parent = stretch;
    if (lineage.root == NO_STRETCH) lineage.root = stretch;
    Outset outset = {walks->arrivals.at[stretch].state, walks->core->landscape->all_spins,
                     .heading = (int16_t)heading_of(walks, stretch)};
    outset.distance = (float)advance_of(guide, outset.state, outset.heading).distance;
    return add_stretches(walks, outset, lineage, copies);
}

// The walks that wait at a mark share `count` stretches by their flows, for each heading. None is dropped.
static bool split_at(Walks *walks, Splitting *splitting, int mark, double count) {
    double flow[2] = {0};
    EACH_IN(Waiting, w, splitting->waiting)
        if (w->mark <= mark) flow[heading_of(walks, w->stretch) < 0] += w->flow;
    if (flow[0] > 0 && flow[1] > 0) count /= 2;
    size_t left = 0;
    EACH_IN(Waiting, w, splitting->waiting) {
        if (w->mark > mark) {
            splitting->waiting.at[left++] = *w;
            continue;
        }
        const double copies = count * (w->flow / flow[heading_of(walks, w->stretch) < 0]);
        if (!go_on(walks, &splitting->guide, w->stretch, (int)fmax(1, round(copies)))) return false;
    }
    splitting->waiting.count = left;
    return true;
}

bool draw_excursions(Walks *walks, Splitting *splitting, double count) {
    Guide *guide = &splitting->guide;
    find_guide(guide, walks->core);
    for (int i = 0; i < MOST_WALKING_SPINS; i++) walks->terrain.guide[i] = guide->pattern[i];
    find_densities(walks->core, count);
    clear_walks(walks);
    splitting->waiting.count = 0;
    bool goes_on = leave_core(walks, guide) && make_and_note_waiting(walks, splitting);
    for (int mark = 1; goes_on && splitting->waiting.count; mark++)
        goes_on = split_at(walks, splitting, mark, mark <= guide->marks ? SPLIT_SHARE * count / guide->marks : 0) &&
                  make_and_note_waiting(walks, splitting);
    return goes_on;
}
