#!/bin/bash
# Submits the shipped job, and waits until it has left the queue for good.
#
# The job asks for its signal two minutes before the limit, so SLURM sends it at its first check.
# The requeued job then gets more time, so that it can finish.
set -euo pipefail
jobs=$(dirname "${BASH_SOURCE[0]}")/../../jobs
log=$1
shift

id=$(sbatch --parsable --ntasks=2 --time=2 --output="$log" "$jobs/run.sbatch" "$@")
until grep -qs requeuing "$log"; do
  [[ -n $(squeue --noheader --jobs="$id") ]]
  sleep 0.2
done
scontrol update JobId="$id" TimeLimit=30
while [[ -n $(squeue --noheader --jobs="$id") ]]; do sleep 0.2; done
scontrol show job "$id"
