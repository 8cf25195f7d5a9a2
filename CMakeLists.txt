cmake_minimum_required(VERSION 3.20)
project(gpmrt VERSION 1.0.0 LANGUAGES C CXX
  DESCRIPTION "Parallel lattice Boltzmann and finite-difference solver")

option(GPMRT_BUILD_TESTS "Build the GoogleTest suites" OFF)
option(GPMRT_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
option(CMAKE_UNITY_BUILD "Compile a module at a time, which is three times faster" ON)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/LLVM.cmake)

# No implicit fused multiply-adds: a result must not depend on what the compiler inlined.
add_compile_options(-Wall -Wextra -ffp-contract=off)
if(GPMRT_SANITIZE)
  add_compile_options(-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

# Adds each module's folder under `root` to `target`. A unity build compiles a module at a time.
function(gpmrt_add_modules target root)
  foreach(module IN LISTS ARGN)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS "${root}/${module}/*.cpp")
    target_sources(${target} PRIVATE ${sources})
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${module})
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
endfunction()

add_library(gpmrt STATIC)
add_library(gpmrt::gpmrt ALIAS gpmrt)
gpmrt_add_modules(gpmrt "${PROJECT_SOURCE_DIR}/src"
  core kernel formula model analysis codegen grid solver steady storage input output app)
# Highway includes each of these files once for every instruction set.
file(GLOB simd_sources CONFIGURE_DEPENDS src/kernel/simd_*.cpp)
set_source_files_properties(${simd_sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
  COMPILE_OPTIONS "$<$<CXX_COMPILER_ID:GNU>:-fschedule-insns;-fsched-pressure>")
# Boost.Geometry is slow to compile.
set_source_files_properties(src/model/box_index.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_source_files_properties(src/core/version.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
  COMPILE_DEFINITIONS GPMRT_VERSION="${PROJECT_VERSION}")
# GCC would load a row's few pointers as one vector just after storing them singly, which stalls.
target_compile_options(gpmrt PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-tree-slp-vectorize>)

set_target_properties(gpmrt PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_features(gpmrt PUBLIC cxx_std_20)
target_include_directories(gpmrt
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE src)
target_link_libraries(gpmrt
  PUBLIC MPI::MPI_CXX Eigen3::Eigen fmt::fmt nlohmann_json::nlohmann_json
  PRIVATE PkgConfig::PETSC hdf5::hdf5 hwy::hwy tomlplusplus::tomlplusplus
          $<BUILD_INTERFACE:CLI11::CLI11> $<BUILD_INTERFACE:Boost::headers>)

gpmrt_use_llvm(gpmrt src/codegen/jit.cpp)

add_executable(gpmrt_cli src/main.cpp)
set_target_properties(gpmrt_cli PROPERTIES OUTPUT_NAME gpmrt INSTALL_RPATH_USE_LINK_PATH ON)
target_link_libraries(gpmrt_cli PRIVATE gpmrt)

# Where libraries share a prefix, as in conda and Spack, libiconv's header hides the C library's.
find_library(GPMRT_LIBICONV iconv HINTS ${PETSC_LIBRARY_DIRS})
if(GPMRT_LIBICONV)
  target_link_libraries(gpmrt PRIVATE "${GPMRT_LIBICONV}")
endif()

include(cmake/Install.cmake)

if(GPMRT_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
