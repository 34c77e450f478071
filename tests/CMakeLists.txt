# Each test_*.c is a cmocka program; each cli/test_*.py drives the command. A test labelled by its
# name as *_gain decodes many frames, and is left out under emulation and sanitizers.
find_package(PkgConfig REQUIRED)
pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
set(GIGAFEC_SHARED_DIR ${PROJECT_SOURCE_DIR}/../shared CACHE PATH "Captures and outside matrices")
set(environment GIGAFEC_TEST_DATA=${CMAKE_CURRENT_SOURCE_DIR}/data
                GIGAFEC_TEST_SHARED=${GIGAFEC_SHARED_DIR}
                POCL_WORK_GROUP_SPECIALIZATION=0) # PoCL then compiles each kernel only once

# A test that hangs fails. The limit allows for emulation or sanitizers on a slow, busy machine.
macro(gigafec_limit_test_time)
  get_property(names DIRECTORY PROPERTY TESTS)
  if(names)
    set_tests_properties(${names} PROPERTIES TIMEOUT 600)
  endif()
endmacro()

file(GLOB support CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support})
target_include_directories(test_support PUBLIC . ../core)
target_link_libraries(test_support PUBLIC gigafec_static PkgConfig::CMOCKA Threads::Threads m)

file(GLOB_RECURSE programs CONFIGURE_DEPENDS test_*.c)
list(FILTER programs EXCLUDE REGEX "/tests/gpu/.*")
foreach(source ${programs})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE test_support)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}")
  # A test that needs more than this keeps the extra settings in a file of its own name.
  get_filename_component(folder ${source} DIRECTORY)
  include(${folder}/${name}.cmake OPTIONAL)
endforeach()

# The first Python on the path may be a private one, without the system's NumPy.
if(NOT GIGAFEC_PYTHON AND NOT CMAKE_CROSSCOMPILING)
  foreach(python python3 /usr/bin/python3)
    execute_process(COMMAND ${python} -c "import numpy, sys; print(sys.executable, end='')"
                    OUTPUT_VARIABLE found ERROR_QUIET)
    if(found)
      break()
    endif()
  endforeach()
  if(NOT found)
    message(FATAL_ERROR "The tests need Python 3 with NumPy (Debian: python3-numpy)")
  endif()
  set(GIGAFEC_PYTHON ${found} CACHE FILEPATH "A Python with NumPy, for the tests")
endif()

if(TARGET gigafec)
  file(GLOB scripts CONFIGURE_DEPENDS cli/test_*.py)
  get_target_property(has_mpi gigafec GIGAFEC_HAS_MPI)
  # Open MPI never frees some of its memory, which a sanitizer would hold against the command.
  if(has_mpi AND NOT gigafec_sanitized)
    list(APPEND scripts ${CMAKE_CURRENT_SOURCE_DIR}/cli/mpi.py)
  endif()
  if(TARGET gigafec_opencl)
    list(APPEND scripts ${CMAKE_CURRENT_SOURCE_DIR}/cli/opencl.py)
  endif()
  foreach(script ${scripts})
    get_filename_component(name ${script} NAME_WE)
    add_test(NAME cli_${name} COMMAND ${GIGAFEC_PYTHON} -B ${script} -v)
    set_tests_properties(cli_${name} PROPERTIES
      ENVIRONMENT "${environment};GIGAFEC=$<TARGET_FILE:gigafec>")
  endforeach()
endif()

add_subdirectory(gpu)
add_subdirectory(invariants)

# Instrumentation exports names of its own.
if(NOT gigafec_sanitized)
  add_test(NAME exports COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/exports.sh ${CMAKE_NM}
                                $<TARGET_FILE:gigafec_shared> $<TARGET_FILE:gigafec_static>)
endif()

gigafec_limit_test_time()
