// Parses the list of --pick.
// Samples are 64-bit numbers, which the other lists' doubles cannot hold.
#include "session/picks.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/number.h"

enum { MOST_RANGES = 1 << 22 }; // a range with a step is kept as its samples

// A sample, FROM:TO or FROM:TO:STEP. It cuts the text up.
static bool read_item(char *text, teq_range *range) {
    uint64_t part[3] = {0, 0, 1};
    int parts = 0;
    for (const char *word; (word = strsep(&text, ":"));)
        if (parts == 3 || !parse_count(word, &part[parts++])) return false;
    const uint64_t first = part[0], last = parts == 1 ? first : part[1], step = part[2];
    if (last < first || step == 0) return false;
    *range = (teq_range){first, (last - first) / step + 1, step};
    return true;
}

static bool refuse_as_too_many(Failure *failure) {
    return refuse(failure, "--pick names too many samples: use --first and --samples, or --shard");
}

static bool add_item(Ranges *picks, char *text, Failure *failure) {
    char shown[NUMBER_SIZE * 3];
    snprintf(shown, sizeof shown, "%s", text);
    teq_range range;
    if (!read_item(text, &range))
        return refuse(failure, "--pick: '%s' is no sample or range of samples, such as 17 or 100:120", shown);
    const uint64_t pieces = range.step == 1 ? 1 : range.count;
    if (range.count == 0 || pieces > MOST_RANGES - picks->count) return refuse_as_too_many(failure);
    for (uint64_t i = 0; i < pieces; i++)
        APPEND(picks->range, picks->count) = (teq_range){range.first + i * range.step, range.count / pieces, 1};
    return true;
}

static int compare_ranges(const void *first, const void *second) {
    const teq_range *x = first, *y = second;
    return (x->first > y->first) - (x->first < y->first);
}

// False if they are all 2^64 samples, which no count holds.
static bool merge_ranges(Ranges *picks) {
    qsort(picks->range, picks->count, sizeof(teq_range), compare_ranges);
    teq_range *kept = picks->range;
    EACH_RANGE(next, *picks) {
        if (next->first - kept->first > kept->count)
            *++kept = *next;
        else if (last_of(*next) > last_of(*kept))
            kept->count = last_of(*next) - kept->first + 1;
        if (kept->count == 0) return false;
    }
    picks->count = (size_t)(kept - picks->range) + 1;
    return true;
}

bool read_picks(const char *text, Ranges *picks, Failure *failure) {
    char *copy = formatted("%s", text), *rest = copy;
    bool read = true;
    picks->count = 0;
    for (char *item; read && (item = strsep(&rest, ","));) read = add_item(picks, item, failure);
    free(copy);
    return read && (merge_ranges(picks) || refuse_as_too_many(failure));
}
