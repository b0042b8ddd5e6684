// teq-mpi: every rank reads the job, rank 0 keeps the file, and all of them solve.
#include <mpi.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/mpi_work.h"

// The ranks of a node take its GPUs in turn. Those that were not bound to cores share them out.
static void share_node(Options *o, char device[NUMBER_SIZE]) {
    MPI_Comm node;
    int rank, ranks;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_rank(node, &rank);
    MPI_Comm_size(node, &ranks);
    cpu_set_t own, all;
    CPU_ZERO(&own);
    sched_getaffinity(0, sizeof own, &own);
    MPI_Allreduce(&own, &all, sizeof own, MPI_BYTE, MPI_BOR, node);
    MPI_Comm_free(&node);
    const int share = CPU_COUNT(&all) / ranks;
    if (!o->threads && !getenv("OMP_NUM_THREADS") && share < CPU_COUNT(&own)) o->threads = share ? (uint64_t)share : 1;

    teq_solver *solver = must_have(teq_solver_new());
    const bool takes_all = strcmp(o->device, "auto") == 0 || strcmp(o->device, "cuda") == 0;
    const int gpus = takes_all ? teq_gpu_count(solver) : 0;
    if (gpus) snprintf(device, NUMBER_SIZE, "%s:%d", o->device, rank % gpus);
    if (strncmp(o->device, "cuda:", 5) == 0 || strncmp(o->device, "auto:", 5) == 0) {
        const char *list = o->device + 5, *at = list;
        for (int turn = 0; turn < rank; turn++) at = strchr(at, ',') ? strchr(at, ',') + 1 : list;
        snprintf(device, NUMBER_SIZE, "%.5s%.*s", o->device, (int)strcspn(at, ","), at);
    }
    if (*device) o->device = device;
    teq_solver_free(solver);
}

static bool check_job(const Options *o, Failure *failure) {
    if (o->command >= MODELS)
        return refuse(failure, "teq-mpi only solves models: use teq for %s", command_name(o->command));
    for (size_t i = 0; i < o->file_count; i++)
        if (strcmp(o->files[i], "-") == 0) return refuse(failure, "every rank reads the input, so it must be a file");
    return true;
}

// Whether all ranks are ready. The first that is not says why.
static bool all_ready(bool ready, int rank, const Failure *failure) {
    const int own = ready ? INT32_MAX : rank;
    int first;
    MPI_Allreduce(&own, &first, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
    if (first == rank) conclude(EXIT_REFUSED, failure);
    return first == INT32_MAX;
}

static ExitStatus run_rank(Options *o, int rank) {
    char device[NUMBER_SIZE] = "";
    share_node(o, device);
    o->quiet |= rank > 0;
    Session session;
    ExitStatus status = EXIT_REFUSED;
    if (all_ready(open_own_session(&session, o), rank, &session.failure)) {
        session.execute = execute_on_ranks;
        status = rank == 0 ? conclude(run_session(&session), &session.failure) : EXIT_ALL_OK;
        rank == 0 ? dismiss_ranks() : serve_grants(&session);
    }
    close_own_session(&session);
    o->device = NULL;
    return status;
}

int main(int argc, char **argv) {
    catch_signals();
    defer_signals(); // one rank must not vanish under the others
    int rank, threading;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    Options options;
    Failure failure;
    const bool parsed = parse_options(&options, argc, argv, &failure),
               only_text = parsed && (options.help || options.version);
    ExitStatus status = EXIT_REFUSED;
    if (only_text)
        status = rank == 0 ? run_command(&options) : EXIT_ALL_OK;
    else if (all_ready(parsed && check_job(&options, &failure), rank, &failure))
        status = run_rank(&options, rank);
    free_options(&options);
    MPI_Finalize();
    return rank == 0 ? (int)status : 0;
}
