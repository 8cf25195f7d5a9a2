#!/bin/bash
# Times gpmrt beside lbmpy, Palabos and the machine's limits. A peer that is missing is left out.
#
#   jobs/benchmark.sh [--install-peers] [--only SECTION ...] [--size N] [--rounds N]
set -euo pipefail
root=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/..
peers=$root/.venv-peers

if [[ ${1:-} == --install-peers ]]; then
  shift
  "$root/jobs/setup.sh" libplb-dev libtinyxml-dev python3-dev python3-venv
  /usr/bin/python3 -m venv "$peers"
  "$peers/bin/pip" install --quiet lbmpy==1.3.7 py-cpuinfo setuptools
fi
[[ ! -x $peers/bin/python ]] || export LBMPY_PYTHON=${LBMPY_PYTHON:-$peers/bin/python}

python=${GPMRT_PYTHON:-python3}
"$python" -c 'import h5py, matplotlib' 2>/dev/null || python=/usr/bin/python3
PYTHONPATH=$root/postprocess:$root/python exec "$python" -B "$root/jobs/benchmark" "$@"
