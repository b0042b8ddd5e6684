// Stores a set of sample numbers as runs.
// Runs in a search tree, ordered by residue and then by position. Runs that overlap compare as equal.
#include "stats/sample_set.h"

#include <search.h>
#include <stdlib.h>

enum { RUNS_BEFORE_STRIDE = 64, MOST_LOOKUPS = 1 << 22 };

// The samples residue + stride * (first ... last).
typedef struct {
    uint64_t residue, first, last;
} SampleRun;

uint64_t samples_in(Ranges ranges) {
    uint64_t count = 0;
    EACH_RANGE(range, ranges) count += range->count;
    return count;
}

static int compare_with_range(const void *key, const void *element) {
    const uint64_t sample = *(const uint64_t *)key;
    const teq_range *range = element;
    return sample < range->first ? -1 : sample > last_of(*range);
}

const teq_range *find_range(Ranges ranges, uint64_t sample) {
    const teq_range *around =
        ranges.count ? bsearch(&sample, ranges.range, ranges.count, sizeof(teq_range), compare_with_range) : NULL;
    return around && (sample - around->first) % around->step == 0 ? around : NULL;
}

static uint64_t stride_of(const SampleSet *set) { return set->stride ? set->stride : 1; }

static int compare_runs(const void *first, const void *second) {
    const SampleRun *x = first, *y = second;
    if (x->residue != y->residue) return x->residue < y->residue ? -1 : 1;
    return x->last < y->first ? -1 : x->first > y->last;
}

static SampleRun run_from(const SampleSet *set, uint64_t sample, uint64_t count) {
    const uint64_t stride = stride_of(set), position = stride == 1 ? sample : sample / stride;
    return (SampleRun){sample - position * stride, position, position + count - 1};
}

static SampleRun *overlapping(const SampleSet *set, SampleRun run) {
    void *node = tfind(&run, &set->tree, compare_runs);
    return node ? *(SampleRun **)node : NULL;
}

static void add_run(SampleSet *set, SampleRun run) {
    SampleRun *before = run.first ? overlapping(set, (SampleRun){run.residue, run.first - 1, run.first - 1}) : NULL;
    SampleRun *after =
        run.last < UINT64_MAX ? overlapping(set, (SampleRun){run.residue, run.last + 1, run.last + 1}) : NULL;
    if (before && after) {
        run.last = after->last;
        tdelete(after, &set->tree, compare_runs);
        free(after);
        set->runs--;
    }
    if (before) {
        before->last = run.last;
    } else if (after) {
        after->first = run.first;
    } else {
        SampleRun *copy = zeroed(1, sizeof *copy);
        *copy = run;
        must_have(tsearch(copy, &set->tree, compare_runs));
        set->runs++;
    }
}

static uint64_t common_divisor(uint64_t x, uint64_t y) { return y ? common_divisor(y, x % y) : x; }

// Lone samples whose distances have a common divisor are a shard's.
static void adopt_stride(SampleSet *set) {
    teq_range *run = list_runs(set);
    const size_t runs = set->runs;
    uint64_t stride = 0;
    for (size_t i = 0; i < runs; i++)
        stride = run[i].count > 1 ? 1 : common_divisor(stride, run[i].first - run[0].first);
    if (stride > 1) {
        free_sample_set(set);
        set->stride = stride;
        for (size_t i = 0; i < runs; i++) add_run(set, run_from(set, run[i].first, 1));
    }
    free(run);
}

bool has_sample(const SampleSet *set, uint64_t sample) { return overlapping(set, run_from(set, sample, 1)); }

bool add_sample(SampleSet *set, uint64_t sample) {
    if (has_sample(set, sample)) return false;
    const size_t runs = set->runs;
    add_run(set, run_from(set, sample, 1));
    if (set->runs == RUNS_BEFORE_STRIDE && runs < set->runs && stride_of(set) == 1) adopt_stride(set);
    return true;
}

// A range falls into this many runs, one for each residue, or 0 if its step does not divide the stride.
static uint64_t classes_of(const SampleSet *set, teq_range range) {
    return stride_of(set) % range.step ? 0 : stride_of(set) / range.step;
}

static teq_range class_of(teq_range range, uint64_t classes, uint64_t i) {
    return (teq_range){range.first + i * range.step, (range.count - i - 1) / classes + 1, classes * range.step};
}

void add_range(SampleSet *set, teq_range range) {
    if (set->runs == 0 && range.count > 1) set->stride = range.step;
    const uint64_t classes = classes_of(set, range);
    for (uint64_t i = 0; i < range.count && (i < classes || classes == 0); i++)
        add_run(set, run_from(set, range.first + i * range.step, classes ? class_of(range, classes, i).count : 1));
}

static void skip(teq_range *range, uint64_t count) {
    count = count < range->count ? count : range->count;
    range->first += count * range->step;
    range->count -= count;
}

bool take_missing(const SampleSet *set, teq_range *wanted, teq_range *missing) {
    const bool aligned = wanted->step % stride_of(set) == 0;
    const uint64_t leap = wanted->step / stride_of(set);
    for (const SampleRun *run; wanted->count && (run = overlapping(set, run_from(set, wanted->first, 1)));) {
        const uint64_t rest = aligned ? (run->last - run_from(set, wanted->first, 1).first) / leap : 0;
        skip(wanted, rest + (rest < UINT64_MAX));
    }
    *missing = *wanted;
    if (wanted->count && set->runs && aligned) {
        SampleRun gap = run_from(set, wanted->first, (wanted->count - 1) * leap + 1);
        for (const SampleRun *run; (run = overlapping(set, gap));) gap.last = run->first - 1;
        missing->count = (gap.last - gap.first) / leap + 1;
    } else if (wanted->count && set->runs) {
        for (missing->count = 1; missing->count < wanted->count && missing->count < MOST_LOOKUPS; missing->count++)
            if (has_sample(set, wanted->first + missing->count * wanted->step)) break;
    }
    skip(wanted, missing->count);
    return missing->count > 0;
}

bool take_present(const SampleSet *set, teq_range *wanted, teq_range *present) {
    teq_range rest = *wanted, missing;
    for (bool found; (found = take_missing(set, &rest, &missing)) || wanted->count; *wanted = rest) {
        *present = *wanted;
        if (found) present->count -= rest.count + missing.count;
        if (present->count == 0) continue;
        *wanted = rest;
        return true;
    }
    return false;
}

uint64_t count_missing(const SampleSet *set, teq_range wanted) {
    uint64_t count = 0;
    const uint64_t classes = classes_of(set, wanted);
    for (uint64_t i = 0; classes > 1 && i < classes && i < wanted.count; i++)
        count += count_missing(set, class_of(wanted, classes, i));
    for (teq_range missing; classes <= 1 && take_missing(set, &wanted, &missing);) count += missing.count;
    return count;
}

static _Thread_local teq_range *next_listed; // twalk passes no context

static void list_run(const void *node, VISIT visit, int depth) {
    (void)depth;
    const SampleRun *run = *(SampleRun *const *)node;
    if (visit != postorder && visit != leaf) return;
    next_listed->first = run->residue + next_listed->step * run->first;
    next_listed++->count = run->last - run->first + 1;
}

teq_range *list_runs(const SampleSet *set) {
    teq_range *list = next_listed = zeroed(set->runs, sizeof *list);
    for (size_t i = 0; i < set->runs; i++) list[i].step = stride_of(set);
    twalk(set->tree, list_run);
    return list;
}

Gaps find_gaps(const SampleSet *set) {
    teq_range *run = list_runs(set);
    Gaps gaps = {.first = UINT64_MAX};
    uint64_t present = 0;
    for (const teq_range *r = run; r < run + set->runs; r++) {
        const uint64_t last = last_of(*r);
        if (r->first < gaps.first) gaps.first = r->first;
        if (last > gaps.last) gaps.last = last;
        present += r->count;
    }
    gaps.count = present ? gaps.last - gaps.first - (present - 1) : 0;
    gaps.first_missing = gaps.last;
    for (const teq_range *r = run; gaps.count && r < run + set->runs; r++) { // a gap follows a run, or begins within it
        const uint64_t after[] = {r->first + 1, last_of(*r) + 1};
        for (int i = 0; i < 2; i++)
            if (after[i] > gaps.first && after[i] < gaps.first_missing && !has_sample(set, after[i]))
                gaps.first_missing = after[i];
    }
    free(run);
    return gaps;
}

void free_sample_set(SampleSet *set) {
    tdestroy(set->tree, free);
    *set = (SampleSet){0};
}
