#!/bin/bash
# Installs what is missing, builds gpmrt, runs the Gauss hill on two ranks and plots it.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

jobs/setup.sh
GPMRT_LAUNCHER=mpirun GPMRT_MPIRUN_OPTIONS=--oversubscribe \
  jobs/launch.sh 2 run inputs/gauss_hill.toml --output out/gauss_hill --overwrite
build/bin/gpmrt-post contours out/gauss_hill
echo "The results are in $PWD/out/gauss_hill. See phi_contours.png, or fields.xdmf in ParaView."
