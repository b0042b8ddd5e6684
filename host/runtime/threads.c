// GCC's OpenMP keeps a pool for each thread that has started a team. A forked child inherits the record of its
// parent's pool but not its threads, and would wait for them for ever. A new thread has no such record.
#include "runtime/threads.h"

#include <pthread.h>
#include <unistd.h>

static pid_t first_process;

__attribute__((constructor)) static void note_first_process(void) { first_process = getpid(); }

typedef struct {
    void (*function)(void *);
    void *argument;
} Errand;

static void *run_errand(void *argument) {
    const Errand *errand = argument;
    errand->function(errand->argument);
    return NULL;
}

bool call_with_threads(int threads, void (*function)(void *), void *argument) {
    if (threads == 1 || getpid() == first_process) {
        function(argument);
        return true;
    }
    Errand errand = {function, argument};
    pthread_t thread;
    return pthread_create(&thread, NULL, run_errand, &errand) == 0 && pthread_join(thread, NULL) == 0;
}
