#!/bin/bash
# Builds gpmrt against other versions of its libraries, and runs the main job and a restart on each.
# It installs them under FOLDER, and changes nothing else. Each step is kept for the next call.
#
#   tests/versions.sh [FOLDER [STACK...]]
#
#   openmpi   conda-forge's newest Open MPI, PETSc, HDF5, fmt and Eigen
#   mpich     the same with its newest MPICH
#   petsc64   Debian's libraries, with its PETSc for 64-bit indices
#
# Call jobs/setup.sh --tests first. The first two need micromamba, or mamba or conda in CONDA.
# JOBS is the number of compilers that run at once.
set -euo pipefail
root=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")/..")
folder=$(readlink -m "${1:-$root/build/versions}")
stacks=("${@:2}")
((${#stacks[@]} > 0)) || stacks=(openmpi mpich petsc64)
: "${JOBS:=$(nproc)}" "${CONDA:=micromamba}"
libraries=usr/lib/$(gcc -print-multiarch)

# Runs a step in the stack's prefix unless it is done, and shows its output only if it fails.
once() {
  [[ ! -e $prefix/$1.done ]] || return 0
  echo "== $stack: $1"
  (cd "$prefix" && "$@") >"$prefix/$1.log" 2>&1 &
  wait $! || { tail -n 40 "$prefix/$1.log" && exit 1; }
  touch "$prefix/$1.done"
}

install_newest() {
  create=("$CONDA" create --yes --override-channels --channel conda-forge --prefix)
  "${create[@]}" "$prefix/libraries" "$stack" 'petsc=*=real*' "hdf5=*=mpi_${stack}_*" fmt eigen
  # PETSc's package may hold MPI back by a few releases. A later one of the series can stand in.
  "${create[@]}" "$prefix/mpi" "$stack"
}

unpack_petsc64() {
  library=libpetsc64-real$(pkg-config --modversion PETSc | cut -d. -f1,2)
  mapfile -t missing < <(apt-get install --simulate --no-install-recommends "$library" |
    awk '$1 == "Inst" { print $2 }')
  apt-get download "$library" "$library-dev" "${missing[@]}"
  for package in *.deb; do dpkg-deb --extract "$package" .; done
  mkdir -p lib/pkgconfig usr/share
  ln -sfn /usr/share/petsc usr/share/petsc # the headers that all of Debian's builds share
  find "$prefix/$libraries" -name '*.so*' -exec ln -sf --target-directory lib {} +
  sed "s|^prefix=|&$prefix|" usr/lib/petscdir/*/*/lib/pkgconfig/PETSc.pc >lib/pkgconfig/PETSc.pc
}

checks=(
  tests/jobs/test_main_job.py
  "tests/jobs/test_cluster_scripts.py::test_the_job_is_signalled_requeued_and_finished[mpirun]"
  tests/app/test_restart.py::test_{a_finished_run_is_extended_on_other_ranks,every_format_version_still_opens}
  tests/jobs/test_sites.py::test_a_{quota_in_the_middle_of_a_write,file_system_without_locks}
  tests/jobs/test_sites.py::test_a_{quota_that_only_the_flush_reports,simd_target_that_one_node_lacks}
)
# More ranks than cores, on this machine alone.
export PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe UCX_TLS=self,sm HYDRA_LAUNCHER=fork

for stack in "${stacks[@]}"; do
  (
    prefix=$folder/$stack
    mkdir -p "$prefix"
    options=()
    case $stack in
      openmpi | mpich)
        once install_newest
        export PATH=$prefix/mpi/bin:$PATH OMPI_CC=cc OMPI_CXX=c++ MPICH_CC=cc MPICH_CXX=c++
        # The newest MPI is found first, and the C++ runtime that all these libraries need.
        export LDFLAGS="-L$prefix/mpi/lib -Wl,-rpath,$prefix/mpi/lib ${LDFLAGS:-}"
        options+=(-DCMAKE_PREFIX_PATH="$prefix/libraries")
        ;;
      petsc64)
        once unpack_petsc64
        export PETSC_DIR=$prefix LD_LIBRARY_PATH=$prefix/lib
        ;;
      *)
        echo "versions.sh: error: there is no stack '$stack'. Use openmpi, mpich or petsc64" >&2
        exit 2
        ;;
    esac
    # By default without optimisation, which takes longer and uses no library differently.
    build=$(readlink -m "$prefix/build")
    cmake -S "$root" -B "$build" -G Ninja --log-level=WARNING -DGPMRT_BUILD_TESTS=ON \
      -DCMAKE_BUILD_TYPE="${CMAKE_BUILD_TYPE:-None}" "${options[@]}"
    cmake --build "$build" --parallel "$JOBS" --target gpmrt_cli site_mock
    "$build/bin/gpmrt" --version
    cd "$root"
    GPMRT_BUILD=$build .venv/bin/python -m pytest -m '' -rP "${checks[@]}"
  )
done
