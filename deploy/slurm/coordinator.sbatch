#!/bin/bash
# Submits the sweep given as its first argument, and serves the store until all its sweeps have
# ended. It runs in a shared folder, and its own cores run trials too. Further arguments, such as
# --plugin, go to `dpolar run`.
#SBATCH --job-name=dpolar-coordinator
#SBATCH --output=coordinator.log
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --signal=B:USR1@90
set -u
# With --exclusive and no --cpus-per-task, the job has all of its node.
threads=${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}

# A requeued job must not submit the sweep again, which would undo the user's changes. dpolar writes
# its address only once the sweep is in the store.
job="job ${SLURM_JOB_ID:-}"
if [[ -e address ]] && grep -qsxF "$job" started; then
    scope=--resume
else
    scope=--all
    rm -f address
    echo "$job" >started
fi
[[ " $* " == *" --resume "* ]] || set -- "$@" "$scope"

# The warning comes shortly before the wall-time limit. Slurm then sends SIGTERM, on which dpolar
# saves, and starts this script afresh.
trap 'scontrol requeue "$SLURM_JOB_ID"' USR1
trap : TERM

"${DPOLAR:-dpolar}" run "$@" --store "${DPOLAR_STORE:-store}" --threads "$threads" \
    --listen "${DPOLAR_LISTEN:-0.0.0.0:0}" --address-file address --token-file token &
child=$!
# A trap ends `wait` early.
while kill -0 "$child" 2>/dev/null; do wait "$child"; done
wait "$child"
