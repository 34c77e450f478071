# The gigafec command. It sees only the library's public headers.
find_package(PkgConfig REQUIRED)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(SNDFILE REQUIRED IMPORTED_TARGET sndfile)
find_library(LIQUID_LIBRARY liquid REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_executable(gigafec ${sources})
target_include_directories(gigafec PRIVATE .)
target_link_libraries(gigafec PRIVATE gigafec_static PkgConfig::JANSSON PkgConfig::SNDFILE
                                      ${LIQUID_LIBRARY} Threads::Threads m)
set_target_properties(gigafec PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
