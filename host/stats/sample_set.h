// A set of sample indices in little memory: runs of consecutive samples, or of every n-th as a shard has them.
#pragma once
#include "support/support.h"
#include "teq.h"

// Ascending, apart from each other, and none of them empty.
typedef struct {
    teq_range *range;
    size_t count;
} Ranges;

#define EACH_RANGE(r, ranges) for (const teq_range *r = (ranges).range; r < (ranges).range + (ranges).count; r++)

static inline uint64_t last_of(teq_range range) { return range.first + (range.count - 1) * range.step; }
uint64_t samples_in(Ranges ranges);
// The one that holds the sample, or NULL.
const teq_range *find_range(Ranges ranges, uint64_t sample);

typedef struct {
    void *tree;
    uint64_t stride; // between the samples of a run; 0 stands for 1
    size_t runs;
} SampleSet;

bool has_sample(const SampleSet *set, uint64_t sample);
// False if it was there already.
bool add_sample(SampleSet *set, uint64_t sample);
// None of the range may be there already.
void add_range(SampleSet *set, teq_range range);
// Takes the first range that the set lacks off the front of `wanted`. False if there is none.
bool take_missing(const SampleSet *set, teq_range *wanted, teq_range *missing);
// The same for the first range that it has.
bool take_present(const SampleSet *set, teq_range *wanted, teq_range *present);
uint64_t count_missing(const SampleSet *set, teq_range wanted);
// The samples that it lacks between its first and its last.
typedef struct {
    uint64_t count, first_missing, first, last;
} Gaps;
Gaps find_gaps(const SampleSet *set);
// The set's `runs` runs, for the caller to free.
teq_range *list_runs(const SampleSet *set);
void free_sample_set(SampleSet *set);
