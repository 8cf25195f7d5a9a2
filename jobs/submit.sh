#!/bin/bash
# Calls sbatch with the site's options.
#
#   jobs/submit.sh --ntasks=64 --time=4:00:00 jobs/run.sbatch CASE [OPTIONS]
set -eo pipefail
GPMRT_JOBS=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
export GPMRT_JOBS
# shellcheck source=jobs/site.sh
source "$GPMRT_JOBS/site.sh"

read -ra options <<<"$GPMRT_SBATCH_OPTIONS"
exec sbatch "${options[@]}" "$@"
