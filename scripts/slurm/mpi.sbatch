#!/usr/bin/env bash
# One job on many nodes, which writes one file and is requeued at its time limit. Ask for a task for each GPU.
#     sbatch --nodes=4 --ntasks-per-node=4 --gres=gpu:4 --time=4:00:00 scripts/slurm/mpi.sbatch sk -N 20 --samples 1e7 -o sk.csv
# TEQ_MPI names the program, and TEQ_CHECKPOINTS the folder for long samples, which all nodes must share.
#SBATCH --job-name=teq-mpi
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@90

mpirun --bind-to none "${TEQ_MPI:-build/teq-mpi}" "$1" --checkpoint "${TEQ_CHECKPOINTS:-teq-checkpoints}" "${@:2}" &
launcher=$!
trap 'out_of_time=1; kill -USR1 "$launcher"' USR1 # mpirun passes it on to the ranks
wait "$launcher"
status=$?
if [[ -n ${out_of_time:-} ]]; then # the signal ended the wait, not the job
    wait "$launcher"
    status=$?
    ((status == 4)) && exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
