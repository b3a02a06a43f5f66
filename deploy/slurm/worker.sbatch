#!/bin/bash
# One task of the workers' array, run from the coordinator's folder, with the coordinator's job id
# as its argument. It follows the coordinator through the file `address`, and exits when no work
# is left.
#SBATCH --job-name=dpolar-worker
#SBATCH --output=worker-%a.log
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --signal=B:USR1@90
set -u

"${DPOLAR:-dpolar}" worker --coordinator-file address --token-file token \
    --threads "${SLURM_CPUS_PER_TASK:-1}" --exit-when-idle &
worker=$!

# A coordinator that was cancelled or failed leaves no word, so watch the queue for it.
while sleep 60; do
    if jobs=$(squeue --me --noheader --format %A) && ! grep -qx "$1" <<<"$jobs"; then kill "$worker"; fi
done &

# The warning comes shortly before the wall-time limit. A worker has nothing to save.
trap 'scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"; wait "$worker"' USR1
wait "$worker"
