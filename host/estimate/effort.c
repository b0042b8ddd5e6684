// Counts an estimate's memory and work against their limits.
#include "estimate/effort.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

enum { FEWEST_ITEMS = 64 };

bool halt_with_flag(Effort *effort, teq_flag flag) {
    effort->flag = flag;
    return false;
}

bool halt_job(Effort *effort, teq_status status, const char *why) {
    effort->status = fail(&effort->failure, status, "%s", why);
    return false;
}

bool can_borrow(Effort *effort, size_t bytes) {
    return bytes <= effort->most_bytes - effort->bytes || halt_with_flag(effort, TEQ_FLAG_MEMORY);
}

void *find_list_room(Effort *effort, void *block, size_t *room, size_t count, size_t item_bytes) {
    const size_t wanted = count + count / 2 + FEWEST_ITEMS, more = (wanted - *room) * item_bytes;
    int index = 0;
    while (index < effort->blocks && effort->block[index] != block) index++;
    const bool can_count = wanted <= INT_MAX / 4 && index < MOST_LISTS; // places in a list are ints
    void *larger = can_count && can_borrow(effort, more) ? realloc(block, wanted * item_bytes) : NULL;
    if (!larger) {
        halt_with_flag(effort, TEQ_FLAG_MEMORY);
        return block;
    }
    effort->blocks += index == effort->blocks;
    effort->bytes += more;
    *room = wanted;
    return effort->block[index] = larger;
}

void free_lists(Effort *effort) {
    while (effort->blocks) free(effort->block[--effort->blocks]);
    effort->bytes = 0;
}

int iterations_of(const Effort *effort) {
    const int64_t iterations = effort->fits + effort->steps / STEPS_AN_ITERATION;
    return iterations < INT_MAX ? (int)iterations : INT_MAX;
}

bool is_cancelled(const Effort *effort) {
    const Poll *poll = &effort->poll;
    const int shown_iterations = isnan(effort->error) ? 0 : iterations_of(effort);
    return poll->call && poll->call(poll->owner, shown_iterations, effort->error);
}

bool may_go_on(Effort *effort) {
    if (is_cancelled(effort)) return halt_job(effort, TEQ_CANCELLED, "cancelled");
    return iterations_of(effort) < effort->most_iterations || halt_with_flag(effort, TEQ_FLAG_MAX_ITER);
}
