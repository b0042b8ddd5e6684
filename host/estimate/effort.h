// What one estimate has spent, and why it had to halt. A function of this layer that returns false has halted it.
#pragma once
#include <stdbool.h>

#include "models/error.h"
#include "solver/poll.h"

enum { MOST_LISTS = 48, STEPS_AN_ITERATION = 100000 };

typedef struct {
    // The caller fills these in.
    size_t most_bytes;
    int most_iterations;
    Poll poll; // may be empty

    size_t bytes;
    void *block[MOST_LISTS]; // of each list that has memory
    int blocks;
    int64_t steps; // of all trajectories
    int fits;
    double error; // the latest, to show; NaN at first

    teq_flag flag;     // if the sample ends with one
    teq_status status; // if the job ends
    Error failure;
} Effort;

// Starts as zeros. Its memory belongs to an Effort.
#define LIST(type)                                                                                                     \
    struct {                                                                                                           \
        type *at;                                                                                                      \
        size_t count, room;                                                                                            \
    }
#define EACH_IN(type, item, list)                                                                                      \
    for (type *item = (list).at, *item##_end = item + (list).count; item < item##_end; item++)

// Returns the block, which has moved if it had to grow; and leaves `room` too small if it could not.
void *find_list_room(Effort *effort, void *block, size_t *room, size_t count, size_t item_bytes);

#define HAS_ROOM(effort, list, wanted)                                                                                 \
    ((wanted) <= (list).room ||                                                                                        \
     ((list).at = find_list_room(effort, (list).at, &(list).room, wanted, sizeof *(list).at),                          \
      (wanted) <= (list).room))
// New items are left unset.
#define RESIZE(effort, list, wanted) (HAS_ROOM(effort, list, wanted) && ((list).count = (wanted), true))
#define PUSH(effort, list, ...)                                                                                        \
    (HAS_ROOM(effort, list, (list).count + 1) && ((list).at[(list).count++] = __VA_ARGS__, true))

// Whether this much more would fit for a while.
bool can_borrow(Effort *effort, size_t bytes);
void free_lists(Effort *effort);

// One for each fit, and for each STEPS_AN_ITERATION steps.
int iterations_of(const Effort *effort);
bool is_cancelled(const Effort *effort);
// False once the iterations are spent, or the job is stopped.
bool may_go_on(Effort *effort);

// These return false.
bool halt_with_flag(Effort *effort, teq_flag flag);
bool halt_job(Effort *effort, teq_status status, const char *why);
