# Installation, the CMake package, pkg-config, and CPack's Debian package and source archive.
include(CMakePackageConfigHelpers)
set(packaging ${PROJECT_SOURCE_DIR}/packaging)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gigafec)

install(TARGETS gigafec_shared gigafec_static EXPORT gigafec)
install(DIRECTORY core/include/gigafec TYPE INCLUDE)
install(EXPORT gigafec NAMESPACE gigafec:: FILE gigafec-targets.cmake DESTINATION ${package_dir})
write_basic_package_version_file(gigafec-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${packaging}/gigafec-config.cmake ${PROJECT_BINARY_DIR}/gigafec-config-version.cmake
        DESTINATION ${package_dir})

# Relative paths keep the file true wherever the tree is installed or moved.
file(RELATIVE_PATH include_from_lib ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(${packaging}/gigafec.pc.in gigafec.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/gigafec.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

install(FILES README.md TYPE DOC OPTIONAL)
install(DIRECTORY docs examples TYPE DOC OPTIONAL PATTERN __pycache__ EXCLUDE)

if(TARGET gigafec)
  install(TARGETS gigafec)
  install(FILES ${packaging}/completion.bash RENAME gigafec
          DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
  # The page is made from the command's own help, so the command must run here.
  if(NOT CMAKE_CROSSCOMPILING OR CMAKE_CROSSCOMPILING_EMULATOR)
    install(CODE "
      set(gigafec ${CMAKE_CROSSCOMPILING_EMULATOR} \"$<TARGET_FILE:gigafec>\")
      set(version ${PROJECT_VERSION})
      set(page \"${PROJECT_BINARY_DIR}/gigafec.1\")
      include(\"${packaging}/man_page.cmake\")")
    install(FILES ${PROJECT_BINARY_DIR}/gigafec.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
  endif()
endif()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The gigafec developers")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
      "LDPC, turbo, BCH and Reed-Solomon coding for DVB, Wi-Fi, 5G NR and optical\nlinks: the command, the C library and its headers.")
  set(CPACK_DEBIAN_PACKAGE_SECTION comm)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, openmpi-bin")
  set(CPACK_SOURCE_GENERATOR TGZ)
  set(CPACK_SOURCE_PACKAGE_FILE_NAME gigafec-${PROJECT_VERSION})
  string(REGEX REPLACE "[][+.*?()^$|]" "\\\\\\0" root ${PROJECT_SOURCE_DIR})
  set(CPACK_SOURCE_IGNORE_FILES "^${root}/build[^/]*(/|$)" "/\\.git(/|$)" "/__pycache__(/|$)"
                                "/\\.[a-z]*_?cache(/|$)" "/_CPack_Packages(/|$)" "\\.(deb|tar\\.gz)$")
  set(CPACK_VERBATIM_VARIABLES ON)
  include(CPack)
endif()
