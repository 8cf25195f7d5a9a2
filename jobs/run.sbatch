#!/bin/bash
# Runs a case to its end, through as many time limits as that takes. Two minutes before each limit
# it writes a checkpoint and requeues itself. A STOP file in the output folder ends the chain.
#
#   sbatch --ntasks=64 --time=4:00:00 jobs/run.sbatch CASE [OPTIONS OF gpmrt run]
#
# In a job array, %a in the case's name and the options stands for the task's index.
#
#SBATCH --job-name=gpmrt
#SBATCH --time=1:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# The signal reaches only this shell, which passes it on.
signalled=false
launcher=
trap 'signalled=true; [[ -z $launcher ]] || kill -USR1 "$launcher" 2>/dev/null' USR1

# SLURM runs a copy of this script, so ask it where the original is.
jobs=${GPMRT_JOBS:-$(dirname "${BASH_SOURCE[0]}")}
if [[ ! -f $jobs/site.sh ]]; then
  submitted=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%o)
  jobs=${submitted%%/run.sbatch*}
fi
# shellcheck source=jobs/site.sh
source "$jobs/site.sh" || exit 2

job=$SLURM_JOB_ID
if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then
  job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID # One task's own ID names the whole array.
  set -- "${@//%a/$SLURM_ARRAY_TASK_ID}"
fi
ranks=$("$jobs/ranks.sh") || exit 2

case_file=${1:?usage: sbatch jobs/run.sbatch CASE [OPTIONS OF gpmrt run]}
shift
options=(--restart auto)
grep -qs every_minutes -- "$case_file" ||
  options+=(--set "checkpoint.every_minutes=$GPMRT_CHECKPOINT_MINUTES")

log=$(mktemp)
exec 3> >(tee "$log")
logger=$!
"$jobs/launch.sh" "$ranks" run "$case_file" "${options[@]}" "$@" >&3 &
launcher=$!
exec 3>&-
if $signalled; then kill -USR1 "$launcher"; fi

# A signal ends a wait early; a second wait then gives the launcher's own status.
while kill -0 "$launcher" 2>/dev/null; do wait "$launcher"; done
wait "$launcher"
status=$?
wait "$logger"
# A launcher that kills the other ranks when one exits may report that, and not the exit code.
if grep -q "^Stopped by .*, with a checkpoint" "$log"; then status=5; fi
stopped_by_user=$(grep -c "^Stopped by the STOP file" "$log")
rm -f "$log"

# A signal that comes before gpmrt listens for it kills the launch, and nothing is lost.
if $signalled && ((status == 128 + $(kill -l USR1))); then status=5; fi
if ((status != 5 || stopped_by_user)); then exit "$status"; fi
if ((${SLURM_RESTART_COUNT:-0} >= GPMRT_MOST_REQUEUES)); then
  echo "run.sbatch: not finished after $GPMRT_MOST_REQUEUES requeues. Submit it again" >&2
  exit "$status"
fi
echo "run.sbatch: requeuing job $job"
scontrol requeue "$job"
