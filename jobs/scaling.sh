#!/bin/bash
# A strong- or weak-scaling study, under plain mpirun or as a SLURM job. See --help.
#
#   jobs/scaling.sh strong --ranks 1 2 4 8
#   sbatch --ntasks=512 jobs/scaling.sh weak
#
#SBATCH --job-name=gpmrt-scaling
#SBATCH --time=0:30:00
#SBATCH --exclusive
set -eo pipefail

# SLURM runs a copy of this script, so ask it where the original is.
jobs=${GPMRT_JOBS:-$(dirname "${BASH_SOURCE[0]}")}
if [[ ! -f $jobs/site.sh ]]; then
  submitted=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%o)
  jobs=${submitted%%/scaling.sh*}
fi
exec python3 "$jobs/scaling.py" "$@"
