#!/bin/bash
# Prints the number of ranks that this SLURM job has room for, or 1 outside a job.
set -eo pipefail

# SLURM_NTASKS is set only if the job asked for tasks, and not for nodes alone.
[[ -z ${SLURM_NTASKS:-} ]] || exec echo "$SLURM_NTASKS"

# For example "128(x3),64".
IFS=, read -ra groups <<<"${SLURM_TASKS_PER_NODE:-${SLURM_JOB_CPUS_PER_NODE:-1}}"
ranks=0
for group in "${groups[@]}"; do
  [[ $group =~ ^([0-9]+)(\(x([0-9]+)\))?$ ]]
  ranks=$((ranks + BASH_REMATCH[1] * ${BASH_REMATCH[3]:-1}))
done
echo "$ranks"
