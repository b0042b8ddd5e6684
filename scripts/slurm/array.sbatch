#!/usr/bin/env bash
# A job array: each task solves one shard into a summary of its own, and is requeued at its time limit.
#     sbatch --array=0-99 --gres=gpu:1 --time=4:00:00 scripts/slurm/array.sbatch sk -N 8:20:2 --samples 1e7
#     teq stats teq-part-*.json
# TEQ names the program, TEQ_PARTS the start of the summaries' names, and TEQ_CHECKPOINTS the folder for long samples.
# To run only some of the tasks again, set TEQ_SHARDS to the size of the first array.
#SBATCH --job-name=teq
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@90

shard=${SLURM_ARRAY_TASK_ID:?submit this with --array=0-N}
"${TEQ:-build/teq}" "$1" --checkpoint "${TEQ_CHECKPOINTS:-teq-checkpoints}" "${@:2}" \
    --shard "$shard/${TEQ_SHARDS:-$SLURM_ARRAY_TASK_COUNT}" --summary "${TEQ_PARTS:-teq-part}-$shard.json" &
teq=$!
trap 'signalled=1 out_of_time=1; kill -USR1 "$teq"' USR1
trap 'signalled=1; kill -TERM "$teq"' TERM INT # if this script ended first, Slurm would kill teq while it saves
for ((signalled = 1; signalled; )); do # a signal ends the wait, and not teq
    signalled=0
    wait "$teq"
    status=$?
done
[[ -n ${out_of_time:-} ]] && ((status == 4)) && exec scontrol requeue "${SLURM_ARRAY_JOB_ID}_$shard"
exit "$status"
