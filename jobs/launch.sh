#!/bin/bash
# Starts gpmrt on some ranks, with the site's launcher. With "serial", it uses no launcher.
#
#   jobs/launch.sh RANKS COMMAND CASE [OPTIONS]
set -eo pipefail
# shellcheck source=jobs/site.sh
source "$(dirname "${BASH_SOURCE[0]}")/site.sh"

ranks=${1:?usage: launch.sh RANKS COMMAND CASE [OPTIONS]}
shift
[[ $ranks != serial ]] || exec "$GPMRT" "$@"
case $GPMRT_LAUNCHER in
  mpirun)
    read -ra options <<<"$GPMRT_MPIRUN_OPTIONS"
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    exec mpirun "${options[@]}" -n "$ranks" "$GPMRT" "$@"
    ;;
  srun)
    read -ra options <<<"$GPMRT_SRUN_OPTIONS"
    # Under a site's KillOnBadExit, srun would report the kill and not gpmrt's exit code. Ranks end
    # together, so one that outlives another by 30 seconds is waiting for one that crashed.
    exec srun --kill-on-bad-exit=0 --wait=30 "${options[@]}" --ntasks="$ranks" "$GPMRT" "$@"
    ;;
  *)
    echo "launch.sh: error: GPMRT_LAUNCHER is '$GPMRT_LAUNCHER'. Use mpirun or srun" >&2
    exit 2
    ;;
esac
