// What a teq_solver holds.
#pragma once
#include "runtime/job.h"

struct teq_solver {
    Error error;
    Settings settings;
    Devices devices;
    bool chosen;           // false until "auto" has been settled
    char passed_over[512]; // why "auto" left out a GPU
    char device_name[2048];
    teq_progress_callback progress;
    void *progress_user;
    StageWork work[RUNGS]; // of the last solve
};

// Settles "auto", if that is still to do.
void choose_devices(teq_solver *solver);
// Solves known cases on the CPU, or on each GPU. The quick form needs no cuSPARSE.
teq_status check_devices(const Devices *devices, bool thorough, Error *error);
