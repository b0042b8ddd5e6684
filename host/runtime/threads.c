// Starts OpenMP teams in a way that also works after a fork.
// GCC's OpenMP keeps a pool for each thread that has started a team. A forked child inherits the record of its
// parent's pool but not its threads, and would wait for them for ever. A new thread has no such record.
#include "runtime/threads.h"

#include <omp.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static pid_t unforked_process; // or 0

// The library may be loaded after the fork, and the pool be another's. The ninth field of stat has the kernel's flags.
static bool is_forked(void) {
    enum { FORKED_BUT_NOT_EXECUTED = 0x40, FIELDS_AFTER_NAME = 7 };
    char line[256] = "";
    FILE *file = fopen("/proc/self/stat", "re");
    const char *at = file && fgets(line, sizeof line, file) ? strrchr(line, ')') : NULL;
    if (file) fclose(file);
    for (int field = 0; at && field < FIELDS_AFTER_NAME; field++) at = strchr(at + 1, ' ');
    const unsigned long flags = at ? strtoul(at, NULL, 10) : 0;
    return flags == 0 || flags & FORKED_BUT_NOT_EXECUTED; // no flags are no evidence
}

__attribute__((constructor)) static void note_process(void) { unforked_process = is_forked() ? 0 : getpid(); }

typedef struct {
    void (*function)(void *);
    void *argument;
} ThreadCall;

static void *run_call(void *argument) {
    const ThreadCall *call = argument;
    call->function(call->argument);
    return NULL;
}

bool call_with_threads(int threads, void (*function)(void *), void *argument) {
    if (threads == 1 || getpid() == unforked_process) {
        function(argument);
        return true;
    }
    ThreadCall call = {function, argument};
    pthread_t thread;
    return pthread_create(&thread, NULL, run_call, &call) == 0 && pthread_join(thread, NULL) == 0;
}

typedef struct {
    int workers;
    void (*work)(void *, int index);
    void *argument;
} Workers;

static void run_workers(void *argument) {
    const Workers *all = argument;
    if (all->workers == 1) {
        all->work(all->argument, 0); // outside any region, so that its own teams get OpenMP's standing pool
        return;
    }
#pragma omp parallel num_threads(all->workers)
    {
        omp_set_max_active_levels(omp_get_active_level() + 1);
        all->work(all->argument, omp_get_thread_num());
    }
}

bool run_side_by_side(int workers, int threads_each, void (*work)(void *, int index), void *argument) {
    return call_with_threads(workers * threads_each, run_workers, &(Workers){workers, work, argument});
}
