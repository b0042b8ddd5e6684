// teq-mpi: every rank reads the job, rank 0 keeps the file, and all of them solve.
#include <mpi.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/mpi_node.h"
#include "cli/mpi_work.h"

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

// It ends MPI itself, as a checkpoint that is still being written must not wait for that.
static ExitStatus run_rank(Options *o, int rank) {
    char device[NUMBER_SIZE] = "";
    teq_solver *solver = must_have(teq_solver_new());
    share_node(o, device, solver);
    o->quiet |= rank > 0;
    Session session;
    ExitStatus status = EXIT_REFUSED;
    if (all_ready(open_own_session(&session, o, solver), rank, &session.failure)) {
        session.execute = execute_on_ranks;
        status = rank == 0 ? conclude(run_session(&session), &session.failure) : EXIT_ALL_OK;
        rank == 0 ? dismiss_ranks() : serve_grants(&session);
    }
    MPI_Finalize();
    wait_for_checkpoint();
    close_own_session(&session);
    o->device = NULL;
    return status;
}

int main(int argc, char **argv) {
    undo_thread_binding(argv);
    catch_signals();
    defer_signals(); // one rank must not vanish under the others
    Options options;
    Failure failure;
    const bool parsed = parse_options(&options, argc, argv, &failure),
               only_text = parsed && (options.help || options.version);
    if (parsed && options.checkpoint) work_behind_a_proxy();
    int rank, threading;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    ExitStatus status = EXIT_REFUSED;
    if (only_text) status = rank == 0 ? run_command(&options) : EXIT_ALL_OK;
    if (!only_text && all_ready(parsed && check_job(&options, &failure), rank, &failure))
        status = run_rank(&options, rank);
    else
        MPI_Finalize();
    free_options(&options);
    return rank == 0 ? (int)status : 0;
}
