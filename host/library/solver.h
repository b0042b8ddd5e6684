// What a teq_solver holds.
#pragma once
#include "runtime/engine.h"

struct teq_solver {
    Error error;
    Settings settings;
    Devices devices;
    bool automatic;
    pid_t chosen_in;       // the process that settled "auto": a forked child cannot use its GPUs
    char passed_over[512]; // why "auto" left out a GPU
    char device_name[2048];
    teq_progress_callback progress;
    void *progress_user;
    Engine engine;
};

// Settles "auto", if that is still to do.
void choose_devices(teq_solver *solver);
