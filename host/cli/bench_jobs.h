// The jobs that teq bench times.
#pragma once
#include "teq.h"

typedef enum { JOB_SK, JOB_LEVELS, JOB_PROOF, JOB_RARE, JOB_PROPERTIES, JOB_PSPIN, JOB_REM, JOB_WALK } JobKind;

typedef struct {
    JobKind kind;
    int size;
    size_t batch; // samples in one call; 0 for as many as fill the time
} TimedJob;

typedef struct {
    double samples_per_second, iterations;
} Speed;

// In the command's words.
const char *name_of_job(JobKind kind);
// Solves for about half of `seconds` to all of them, and for at least one sample.
teq_status time_job(teq_solver *solver, TimedJob job, double seconds, Speed *speed);
