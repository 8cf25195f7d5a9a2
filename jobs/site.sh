# shellcheck shell=bash
# The settings of your cluster, for every script here. Edit them, or set them in the environment.

# Commands that make MPI, PETSc and HDF5 available, for example:
#   module load gcc openmpi petsc hdf5

# The executable: this checkout's build, or else the installed one.
if [[ -z ${GPMRT:-} ]]; then
  GPMRT=$(dirname "${BASH_SOURCE[0]}")/../build/bin/gpmrt
  [[ -x $GPMRT ]] || GPMRT=gpmrt
fi

# mpirun or srun, and their options.
: "${GPMRT_LAUNCHER:=mpirun}"
: "${GPMRT_MPIRUN_OPTIONS:=}"
: "${GPMRT_SRUN_OPTIONS:=--mpi=pmix}"

# For submit.sh, such as "--account=abc --partition=standard --ntasks-per-node=128".
: "${GPMRT_SBATCH_OPTIONS:=}"

# For run.sbatch: the checkpoint period of a case that sets none, and a guard against endless jobs.
: "${GPMRT_CHECKPOINT_MINUTES:=30}"
: "${GPMRT_MOST_REQUEUES:=200}"
