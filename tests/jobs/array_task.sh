#!/bin/bash
# Stands in for gpmrt in an array of two tasks. The last task, whose job ID is the array's own, stops
# once with exit 5. The first runs until the last has finished.
starts=${*: -1}
echo started >>"$starts"
if [[ $SLURM_JOB_ID == "$SLURM_ARRAY_JOB_ID" ]]; then
  until [[ -e $(dirname "$starts")/starts_1 ]]; do sleep 0.1; done
  (($(wc -l <"$starts") > 1)) || exit 5
  touch "$(dirname "$starts")/finished"
else
  until [[ -e $(dirname "$starts")/finished ]]; do sleep 0.1; done
fi
