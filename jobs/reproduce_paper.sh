#!/bin/bash
# Runs the cases of the paper's tables and figures, and writes out/paper/report.html.
# If it is stopped, the next call goes on from there.
#
#   jobs/reproduce_paper.sh [--quick] [--output FOLDER]
set -eo pipefail
jobs=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
# shellcheck source=jobs/site.sh
source "$jobs/site.sh"

if ! command -v "$GPMRT" >/dev/null; then
  "$jobs/setup.sh"
  GPMRT=$jobs/../build/bin/gpmrt
fi
exec "$GPMRT-post" paper "$jobs/../inputs" --gpmrt "$GPMRT" "$@"
