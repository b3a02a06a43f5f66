#!/bin/bash
# One task of the workers' array, run from the coordinator's folder, with the coordinator's job id
# as its first argument. It follows the coordinator through the file `address`, and exits when no
# work is left. Further arguments, such as --plugin, go to `dpolar worker`.
#SBATCH --job-name=dpolar-worker
#SBATCH --output=worker-%a.log
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --nice=100
#SBATCH --signal=B:USR1@90
set -u
dpolar=${DPOLAR:-dpolar} task=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
# With --exclusive and no --cpus-per-task, the job has all of its node.
threads=${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}
# Neither the user's settings for squeue nor a hidden partition may hide the coordinator.
unset "${!SQUEUE_@}"

"$dpolar" worker --coordinator-file address --token-file token --threads "$threads" --exit-when-idle "${@:2}" &
worker=$!

# Slurm is asked only while the coordinator does not answer, and not by all workers at once.
while sleep $((15 + RANDOM % 15)) && kill -0 "$worker" 2>/dev/null; do
    "$dpolar" health --coordinator-file address &>/dev/null && continue
    jobs=$(squeue --all --me --noheader --format '%A %T %r') || continue
    case $(sed -n "s/^$1 //p" <<<"$jobs") in
        # It was cancelled or it failed, and left no word.
        '') kill "$worker" ;;
        # A requeued job may not start for two minutes.
        'PENDING BeginTime') ;;
        # On a full cluster a waiting worker took its place meanwhile, so make room. The workers'
        # lower priority then lets it in first.
        PENDING*) scontrol requeue "$task" ;;
    esac
done &

# The warning comes shortly before the wall-time limit. A worker has nothing to save.
trap 'scontrol requeue "$task"; wait "$worker"' USR1
wait "$worker"
