// Saves a lone sample's work, and goes on from there.
//
// All of that work is in the batch's memory, and the driver's way through the passes depends only on how many samples
// it found selected at each stop. So a checkpoint is that memory and the trail of those counts. A driver retraces the
// trail without running a pass, gets the memory back, and ends with the bytes of an unbroken solve.
#pragma once
#include "solver/checkpoint_file.h"
#include "solver/ladder.h"

// As teq_set_checkpoints takes them.
typedef struct {
    char prefix[LONGEST_PATH - 64]; // empty for none
    double seconds;
    teq_notice_callback notice;
    void *user;
} Checkpoints;

typedef struct {
    // The caller fills these in.
    const Checkpoints *wanted;
    const Problem *problem;
    const Structure *structure;
    const Settings *settings;
    uint64_t sample;
    const double *input; // NULL if the back end draws it
    bool is_quiet;       // about a file that an earlier stage has met
    Snapshot snapshot;   // without its trail

    bool is_on_disk;
    FILE *saved;     // open until its trail has been retraced
    size_t retraced; // of the trail
    size_t capacity;
    double began, last_saved, save_seconds;
} Checkpoint;

// Looks for an earlier one. False if that is of a later stage, so that this one is not needed. Either way, close it.
bool open_checkpoint(Checkpoint *checkpoint);
static inline bool is_retracing(const Checkpoint *checkpoint) { return checkpoint && checkpoint->saved; }
// For each stop of the driver at which the batch's memory holds all. It saves if that is due, or `at_once`.
// Returns `selected`, or what that was when the trail was laid.
int pass_stop(Checkpoint *checkpoint, int selected, bool at_once);
void close_checkpoint(Checkpoint *checkpoint);
// All that the sample may have.
void remove_checkpoints(const Checkpoints *wanted, uint64_t sample);
