#!/bin/bash
# Installs the Debian packages that are missing, and builds gpmrt in build/.
#
#   jobs/setup.sh [--tests] [MORE PACKAGES]
#
# --tests also builds the C++ tests, and puts the Python tools in .venv/.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

packages=(cmake g++ ninja-build pkg-config openmpi-bin libopenmpi-dev libpetsc-real-dev
  libhdf5-openmpi-dev libhwy-dev libeigen3-dev libtomlplusplus-dev nlohmann-json3-dev libcli11-dev
  libfmt-dev libboost-dev llvm-dev python3 python3-h5py python3-matplotlib python3-numpy
  python3-pil)
tests=false
options=()
if [[ ${1:-} == --tests ]]; then
  shift
  tests=true
  options+=(-DGPMRT_BUILD_TESTS=ON)
  packages+=(libgtest-dev python3-venv git dpkg-dev file locales libgl1 libxrender1
    munge slurmctld slurmd slurm-client)
fi

missing=()
for package in "${packages[@]}" "$@"; do
  [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
    missing+=("$package")
done
if ! command -v apt-get >/dev/null; then
  echo "This is not Debian, so nothing is installed. See docs/clusters.md for what the build needs."
elif ((${#missing[@]} > 0)); then
  echo "Installing ${missing[*]}"
  as_root=(env DEBIAN_FRONTEND=noninteractive)
  ((EUID == 0)) || as_root=(sudo "${as_root[@]}")
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" apt-get install -qq --yes --no-install-recommends "${missing[@]}" >/dev/null
fi

if $tests; then
  [[ -x .venv/bin/pip ]] || /usr/bin/python3 -m venv --system-site-packages .venv
  .venv/bin/pip install --quiet --requirement tests/requirements.txt
fi

# A compiler takes up to 2 GiB.
by_memory=$(awk '/^MemAvailable/ { print int($2 / 2^21) + 1 }' /proc/meminfo)
[[ -f build/CMakeCache.txt ]] || ! command -v ninja >/dev/null || options+=(-G Ninja)
cmake -S . -B build --log-level=WARNING "${options[@]}"
cmake --build build --parallel $(($(nproc) < by_memory ? $(nproc) : by_memory))
