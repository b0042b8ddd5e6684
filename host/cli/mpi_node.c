// Shares a node among its ranks, and shields each from a launcher that will not wait for a checkpoint.
#include "cli/mpi_node.h"

#include <errno.h>
#include <mpi.h>
#include <omp.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/commands.h"

// OpenMP reads its settings as the program is loaded, and has bound this thread already. Its places are the cores that
// the process had before that.
void undo_thread_binding(char **argv) {
    if (omp_get_proc_bind() == omp_proc_bind_false) return;
    cpu_set_t cores;
    CPU_ZERO(&cores);
    for (int place = 0; place < omp_get_num_places(); place++) {
        const int count = omp_get_place_num_procs(place);
        int *core = zeroed((size_t)count, sizeof *core);
        omp_get_place_proc_ids(place, core);
        for (int i = 0; i < count; i++) CPU_SET(core[i], &cores);
        free(core);
    }
    sched_setaffinity(0, sizeof cores, &cores);
    char *program = realpath("/proc/self/exe", NULL);
    const bool is_unbound =
        !setenv("OMP_PROC_BIND", "false", 1) && !unsetenv("OMP_PLACES") && !unsetenv("GOMP_CPU_AFFINITY");
    if (program && is_unbound) execv(program, argv);
    free(program);
}

static pid_t worker;

static void pass_signal_on(int number) { kill(worker, number); }

// mpirun kills the process group of each rank a second after it has asked it to end. The child has a group of its own.
void work_behind_a_proxy(void) {
    static const int passed_on[] = {SIGINT, SIGTERM, SIGUSR1, SIGTSTP, SIGCONT};
    const pid_t proxy = getpid();
    worker = fork();
    if (worker == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        if (getppid() != proxy) _exit(EXIT_STOPPED);
        setpgid(0, 0);
        signal(SIGTTOU, SIG_IGN);
    }
    if (worker <= 0) return;
    for (size_t i = 0; i < sizeof passed_on / sizeof *passed_on; i++)
        sigaction(passed_on[i], &(struct sigaction){.sa_handler = pass_signal_on}, NULL);
    if (stop_was_asked()) pass_signal_on(SIGTERM);
    int status = 0;
    while (waitpid(worker, &status, 0) < 0 && errno == EINTR) continue;
    _exit(WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status));
}

void outlive_launcher(void) {
    prctl(PR_SET_PDEATHSIG, 0);
    signal(SIGPIPE, SIG_IGN); // its output has gone with the launcher
}

// Ranks that were not bound to cores share them out.
static void share_cores(Options *o, MPI_Comm node, int ranks) {
    cpu_set_t own, all;
    CPU_ZERO(&own);
    sched_getaffinity(0, sizeof own, &own);
    MPI_Allreduce(&own, &all, sizeof own, MPI_BYTE, MPI_BOR, node);
    const int share = CPU_COUNT(&all) / ranks;
    if (!o->threads && !getenv("OMP_NUM_THREADS") && share < CPU_COUNT(&own)) o->threads = share ? (uint64_t)share : 1;
}

// The ranks take the GPUs in turn. Leaves `device` empty if there are none.
static void choose_gpu(const Options *o, int rank, char device[NUMBER_SIZE], teq_solver *solver) {
    const bool takes_all = strcmp(o->device, "auto") == 0 || strcmp(o->device, "cuda") == 0;
    const int gpus = takes_all ? teq_gpu_count(solver) : 0;
    if (gpus) snprintf(device, NUMBER_SIZE, "%s:%d", o->device, rank % gpus);
    if (strncmp(o->device, "cuda:", 5) != 0 && strncmp(o->device, "auto:", 5) != 0) return;
    const char *list = o->device + 5, *at = list;
    for (int turn = 0; turn < rank; turn++) at = strchr(at, ',') ? strchr(at, ',') + 1 : list;
    snprintf(device, NUMBER_SIZE, "%.5s%.*s", o->device, (int)strcspn(at, ","), at);
}

// A scheduler may show each rank another GPU under the same number.
static int count_ranks_on_gpu(const char *device, MPI_Comm node, int ranks) {
    const char *visible = getenv("CUDA_VISIBLE_DEVICES");
    const uint64_t own =
        hash_bytes(hash_bytes(HASH_START, device, strlen(device)), visible, visible ? strlen(visible) : 0);
    uint64_t *of_rank = zeroed((size_t)ranks, sizeof *of_rank);
    MPI_Allgather(&own, 1, MPI_UINT64_T, of_rank, 1, MPI_UINT64_T, node);
    int count = 0;
    for (int rank = 0; rank < ranks; rank++) count += of_rank[rank] == own;
    free(of_rank);
    return count;
}

void share_node(Options *o, char device[NUMBER_SIZE], teq_solver *solver) {
    MPI_Comm node;
    int rank, ranks;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_rank(node, &rank);
    MPI_Comm_size(node, &ranks);
    share_cores(o, node, ranks);
    choose_gpu(o, rank, device, solver);
    if (*device) o->device = device;
    teq_share_memory(solver, ranks, count_ranks_on_gpu(device, node, ranks));
    MPI_Barrier(node); // each has seen what is free before any takes its share
    MPI_Comm_free(&node);
}
