# Lists every family that core/kernels declares, so that one without a check fails to link.
file(GLOB headers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/core/kernels/*.h)
set(families "")
foreach(header ${headers})
  file(STRINGS ${header} declared REGEX "^GFI_DECLARE_KERNELS")
  list(TRANSFORM declared REPLACE "^[A-Z_]*(\\([a-z0-9_]*\\)).*" "FAMILY\\1\n")
  string(APPEND families ${declared})
endforeach()
file(CONFIGURE OUTPUT kernel_families.def CONTENT "${families}")

file(GLOB checks CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/check*.c)
target_sources(test_kernels PRIVATE ${checks})
target_include_directories(test_kernels PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
