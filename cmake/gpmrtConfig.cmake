# find_package(gpmrt) gives the target gpmrt::gpmrt.
include("${CMAKE_CURRENT_LIST_DIR}/Dependencies.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/gpmrtTargets.cmake")
