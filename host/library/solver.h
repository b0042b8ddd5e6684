// What a teq_solver holds.
#pragma once
#include "runtime/trials.h"

// What "auto" has learnt of one GPU.
typedef struct {
    Trials passed, failed; // the second are those of a job, of which one or more did
    Error failure;
} TrialHistory;

struct teq_solver {
    Error error;
    Settings settings;
    double times[TEQ_MOST_TIMES]; // of the settings
    bool appends_committors;      // to the vectors of teq_solve
    Devices devices;
    char choice[256];                // "auto", or that with a list; empty if the devices were named
    pid_t chosen_in;                 // the process that settled it: a forked child cannot use its GPUs
    Notes passed_over;               // why it left out a GPU for good
    TrialHistory history[MOST_GPUS]; // of those that it kept
    Notes unfit;                     // why the last job was not given one of those
    double expected_saving;          // by a GPU, over all the work that teq_expect has named; in seconds
    bool expects;
    bool prefers_cpu; // for the last job, so that no GPU was looked for
    bool has_planned; // since the devices were set
    Devices described;
    char description[2048], device_name[8192]; // the second has the notes too
    teq_progress_callback progress;
    void *progress_user;
    Checkpoints checkpoints;
    Engine engine;
};

// Settles "auto", if that is still to do.
void choose_devices(teq_solver *solver);
// With "auto", takes the CPU if that is faster, and otherwise leaves out the GPUs that fail on a small job of this
// kind.
Devices devices_for(teq_solver *solver, const Workload *workload);
