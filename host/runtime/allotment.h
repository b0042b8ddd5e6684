// Which of the devices a job gets: those that answer, and have the memory for it.
#pragma once
#include "runtime/notes.h"
#include "runtime/plan.h"

// What each device in use has to give.
typedef struct {
    Devices devices;
    Resources of[MOST_GPUS]; // the CPU's is the first
    Error fault[MOST_GPUS];  // empty unless a GPU did not answer
} Survey;

void survey_devices(Survey *survey, const Devices *devices);
// Plans on those of the surveyed devices that can do the job, and notes why it leaves out any other.
teq_status allot(Plan *plan, const Workload *workload, const Devices *devices, const Survey *survey, Notes *notes,
                 Error *error);
// Whether the plan takes no more than one part in `parts` of any device's free memory.
bool takes_little(const Plan *plan, const Survey *survey, int parts);
