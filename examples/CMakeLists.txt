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
