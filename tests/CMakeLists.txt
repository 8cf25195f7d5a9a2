find_package(GTest REQUIRED)

add_executable(gpmrt_tests)
gpmrt_add_modules(gpmrt_tests "${CMAKE_CURRENT_SOURCE_DIR}"
  support kernel formula model analysis grid solver input output codegen)
# The tests spend their time in the library, so they are built for a short compilation.
set_target_properties(gpmrt_tests PROPERTIES UNITY_BUILD_MODE BATCH UNITY_BUILD_BATCH_SIZE 12)
target_compile_options(gpmrt_tests PRIVATE -O0)
target_compile_definitions(gpmrt_tests PRIVATE GPMRT_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_include_directories(gpmrt_tests PRIVATE . "${PROJECT_SOURCE_DIR}/src")
target_link_libraries(gpmrt_tests PRIVATE gpmrt GTest::gtest hdf5::hdf5)

set(environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_mpi_yield_when_idle=1
  PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
  ASAN_OPTIONS=detect_leaks=0) # Open MPI's unloaded plug-ins leak, and cannot be told apart.

foreach(suite Kernel Codegen Formula Model Grid Input Analysis Solver Equivalence Accuracy)
  add_test(NAME ${suite} COMMAND gpmrt_tests --gtest_filter=${suite}*)
  set_tests_properties(${suite} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 900)
endforeach()
add_test(NAME Parallel COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 6
  $<TARGET_FILE:gpmrt_tests> --gtest_filter=Parallel*)
set_tests_properties(Parallel PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 900 RUN_SERIAL ON)

add_executable(released_program released_program.cpp)
target_compile_options(released_program PRIVATE -O0)
target_link_libraries(released_program PRIVATE gpmrt)
add_test(NAME Released COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 2
  $<TARGET_FILE:released_program> "${CMAKE_CURRENT_BINARY_DIR}/released_output")
set_tests_properties(Released PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 900)

# For the tests in jobs/.
add_library(site_mock MODULE jobs/site_mock.cpp)
target_compile_features(site_mock PRIVATE cxx_std_20)
target_link_libraries(site_mock PRIVATE ${CMAKE_DL_LIBS})
add_executable(lone_error jobs/lone_error.cpp)
target_include_directories(lone_error PRIVATE "${PROJECT_SOURCE_DIR}/src")
target_link_libraries(lone_error PRIVATE gpmrt)
