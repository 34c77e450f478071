# The gigafec command. It sees only the library's public headers.
find_package(PkgConfig REQUIRED)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(SNDFILE REQUIRED IMPORTED_TARGET sndfile)
pkg_check_modules(PCAP REQUIRED IMPORTED_TARGET libpcap)
pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_executable(gigafec ${sources})
target_include_directories(gigafec PRIVATE .)
target_link_libraries(gigafec PRIVATE gigafec_static PkgConfig::JANSSON PkgConfig::SNDFILE
                                      PkgConfig::PCAP PkgConfig::ZSTD Threads::Threads m)
set_target_properties(gigafec PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# Open MPI is opened at run time, so the build needs only its header and its library's name.
option(GIGAFEC_MPI "Share work under Open MPI's mpirun, if its headers are installed" ON)
if(GIGAFEC_MPI)
  pkg_check_modules(OPEN_MPI QUIET ompi-c)
  if(OPEN_MPI_FOUND)
    list(FILTER OPEN_MPI_LINK_LIBRARIES INCLUDE REGEX "/libmpi\\.so$")
    get_filename_component(mpi_file "${OPEN_MPI_LINK_LIBRARIES}" REALPATH)
    string(REGEX MATCH "libmpi\\.so\\.[0-9]+" mpi_name "${mpi_file}")
  endif()
  if(mpi_name)
    set_source_files_properties(common/cluster.c PROPERTIES
      COMPILE_DEFINITIONS MPI_LIBRARY="${mpi_name}" INCLUDE_DIRECTORIES "${OPEN_MPI_INCLUDE_DIRS}")
    target_link_libraries(gigafec PRIVATE ${CMAKE_DL_LIBS})
    set_target_properties(gigafec PROPERTIES GIGAFEC_HAS_MPI TRUE)
  endif()
endif()
