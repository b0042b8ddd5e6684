#!/usr/bin/env bash
# One job on many nodes, which writes one file and is requeued at its time limit. Ask for a task for each GPU.
#     sbatch --nodes=4 --ntasks-per-node=4 --gres=gpu:4 --time=4:00:00 scripts/slurm/mpi.sbatch sk -N 20 --samples 1e7 -o sk.csv
# TEQ_MPI names the program, and TEQ_CHECKPOINTS the folder for long samples, which all nodes must share.
#SBATCH --job-name=teq-mpi
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@90

program=${TEQ_MPI:-build/teq-mpi}
mpirun --bind-to none "$program" "$1" --checkpoint "${TEQ_CHECKPOINTS:-teq-checkpoints}" "${@:2}" &
launcher=$!
trap 'signalled=1 out_of_time=1; kill -USR1 "$launcher"' USR1 # mpirun passes that on to the ranks
trap 'signalled=1; kill -USR1 "$launcher"' TERM INT           # if this script ended first, Slurm would kill them while they save
for ((signalled = 1; signalled; )); do                        # a signal ends the wait, and not the job
    signalled=0
    wait "$launcher"
    status=$?
done
# A SIGTERM of its own ends mpirun within two seconds, and the ranks that are saving outlive it.
is_saving() { ps -o stat=,comm= -s "$(($(ps -o sid= -p $$)))" | awk -v name="${program##*/}" '$1 !~ /Z/ && $2 == name' | grep -q .; }
while is_saving; do sleep 0.2; done
[[ -n ${out_of_time:-} ]] && ((status == 4)) && exec scontrol requeue "$SLURM_JOB_ID"
exit "$status"
