// How a rank of teq-mpi lives on its node: beside other ranks, and under a launcher.
#pragma once
#include "session/options.h"

// Before MPI begins. OpenMP would bind the threads of every rank to the same cores, so this starts the program again
// without that, if it was asked for.
void undo_thread_binding(char **argv);

// Before MPI begins. Returns in a child, while the process that the launcher knows passes signals on to it and ends as
// it does. The child dies with that process, until it calls outlive_launcher.
void work_behind_a_proxy(void);
void outlive_launcher(void);

// Gives this rank its share of the node's cores, GPUs and memory. The options' device may then point into `device`.
void share_node(Options *options, char device[NUMBER_SIZE], teq_solver *solver);
