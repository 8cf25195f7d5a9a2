# What `cmake --install` and the Debian package hold.
include(CMakePackageConfigHelpers)

set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/gpmrt")
set(data_folder "${CMAKE_INSTALL_DATADIR}/gpmrt")

install(TARGETS gpmrt EXPORT gpmrtTargets)
install(TARGETS gpmrt_cli)
install(DIRECTORY include/gpmrt TYPE INCLUDE)
install(DIRECTORY inputs jobs DESTINATION "${data_folder}" USE_SOURCE_PERMISSIONS
  PATTERN __pycache__ EXCLUDE
  REGEX "/(setup|quickstart|validate)\\.sh$" EXCLUDE) # These need the source tree.
install(DIRECTORY postprocess/gpmrt_post DESTINATION "${data_folder}/python"
  PATTERN __pycache__ EXCLUDE)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md TYPE DOC)

install(EXPORT gpmrtTargets NAMESPACE gpmrt:: DESTINATION "${package_folder}")
write_basic_package_version_file(gpmrtConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/gpmrtConfig.cmake cmake/Dependencies.cmake
  "${PROJECT_BINARY_DIR}/gpmrtConfigVersion.cmake" DESTINATION "${package_folder}")

# gpmrt-post finds its package by a relative path, so an installed tree can be moved.
function(gpmrt_write_launcher file bin_folder python_folder)
  file(RELATIVE_PATH PACKAGE_FROM_BIN "${bin_folder}" "${python_folder}")
  configure_file(postprocess/gpmrt-post.in "${file}" @ONLY)
endfunction()
gpmrt_write_launcher(bin/gpmrt-post "${PROJECT_BINARY_DIR}/bin" "${PROJECT_SOURCE_DIR}/postprocess")
gpmrt_write_launcher(installed/gpmrt-post
  "${CMAKE_INSTALL_FULL_BINDIR}" "${CMAKE_INSTALL_FULL_DATADIR}/gpmrt/python")
install(PROGRAMS "${PROJECT_BINARY_DIR}/installed/gpmrt-post" TYPE BIN)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gpmrt developers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
  "openmpi-bin, python3 (>= 3.11), python3-h5py, python3-matplotlib, python3-numpy, python3-pil")
include(CPack)
