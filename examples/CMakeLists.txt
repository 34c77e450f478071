# Builds alone against an installed gigafec, or as part of its tests.
cmake_minimum_required(VERSION 3.21)
project(gigafec_examples C)
if(NOT TARGET gigafec::gigafec)
  find_package(gigafec 0.1 REQUIRED)
endif()
enable_testing()

file(GLOB sources CONFIGURE_DEPENDS *.c)
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE gigafec::gigafec m)
  # This one is a filter, which tests/cli/test_field.py feeds with a recording.
  if(NOT name STREQUAL recording_to_ts)
    add_test(NAME example_${name} COMMAND ${name})
  endif()
endforeach()

# Python can load only a library for its own processor, built without sanitizers.
if(NOT CMAKE_CROSSCOMPILING AND NOT gigafec_sanitized)
  add_test(NAME example_decode_numpy COMMAND ${GIGAFEC_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/decode_numpy.py
                                             $<TARGET_FILE:gigafec::gigafec>)
endif()
