# Finds LLVM, which compiles the generated kernels, by its llvm-config. Its CMake package would ask
# for every library that any part of LLVM uses.
set(GPMRT_LLVM AUTO CACHE STRING "Generate kernels with LLVM: ON, OFF, or AUTO if it is there")
set_property(CACHE GPMRT_LLVM PROPERTY STRINGS AUTO ON OFF)

function(gpmrt_ask_llvm result)
  execute_process(COMMAND "${LLVM_CONFIG}" ${ARGN} OUTPUT_VARIABLE answer ERROR_QUIET
    OUTPUT_STRIP_TRAILING_WHITESPACE)
  set(${result} "${answer}" PARENT_SCOPE)
endfunction()

function(gpmrt_use_llvm target source)
  if(NOT GPMRT_LLVM)
    return()
  endif()
  set(names llvm-config)
  foreach(version RANGE 30 14 -1)
    list(APPEND names llvm-config-${version})
  endforeach()
  find_program(LLVM_CONFIG NAMES ${names})
  gpmrt_ask_llvm(version --version)
  gpmrt_ask_llvm(headers --includedir)
  if(NOT version VERSION_GREATER_EQUAL 14 OR NOT EXISTS "${headers}/llvm-c/LLJIT.h")
    set(severity FATAL_ERROR)
    if(GPMRT_LLVM STREQUAL "AUTO")
      set(severity WARNING)
    endif()
    message(${severity} "Generated kernels need LLVM 14 or later (on Debian: llvm-dev), and the "
      "portable ones are several times slower. Set LLVM_CONFIG to its llvm-config, or pass "
      "-DGPMRT_LLVM=OFF")
    return()
  endif()
  gpmrt_ask_llvm(libraries --libfiles --system-libs orcjit irreader native)
  separate_arguments(libraries UNIX_COMMAND "${libraries}")
  foreach(library IN LISTS libraries)
    if(IS_ABSOLUTE "${library}") # A link to it would hide it from a package's dependencies.
      file(REAL_PATH "${library}" library)
    endif()
    target_link_libraries(${target} PRIVATE "${library}")
  endforeach()
  set_source_files_properties(${source} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
    COMPILE_DEFINITIONS GPMRT_WITH_LLVM INCLUDE_DIRECTORIES "${headers}")
endfunction()
