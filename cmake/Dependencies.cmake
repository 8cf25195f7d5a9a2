# Finds what gpmrt links. The installed CMake package includes this file too.
enable_language(C) # FindHDF5 probes with the C compiler.

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)

find_package(PkgConfig REQUIRED)
if(DEFINED ENV{PETSC_DIR})
  list(APPEND CMAKE_PREFIX_PATH "$ENV{PETSC_DIR}/$ENV{PETSC_ARCH}" "$ENV{PETSC_DIR}")
endif()
pkg_check_modules(PETSC REQUIRED IMPORTED_TARGET PETSc>=3.18)

# These two packages refuse a request for any version but their own series, so ask for none.
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
if(HDF5_VERSION VERSION_LESS 1.10.2 OR NOT (HDF5_IS_PARALLEL OR HDF5_PROVIDES_PARALLEL))
  message(FATAL_ERROR "gpmrt needs parallel HDF5 1.10.2 or later (on Debian: libhdf5-openmpi-dev)")
endif()
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "gpmrt needs Eigen 3.4 or later, and ${Eigen3_DIR} has ${Eigen3_VERSION}")
endif()

find_package(fmt REQUIRED)
find_package(hwy REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(tomlplusplus REQUIRED)
if(PROJECT_NAME STREQUAL "gpmrt")
  find_package(Boost 1.74 REQUIRED CONFIG) # Multiprecision, which is all in headers
  find_package(CLI11 REQUIRED)
endif()
