# The GPU back ends, each built when its SDK is found. Both load their API at run time, so the
# library links neither.
option(GIGAFEC_OPENCL "Build the OpenCL back end, if its headers are installed" ON)
option(GIGAFEC_CUDA "Build the CUDA back end, if the Toolkit is installed" ON)
set(GIGAFEC_CUDA_ARCHITECTURES 75 80 90 100 120 CACHE STRING
    "Get machine code if nvcc knows them; the first gets PTX too, for all later devices")

set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS cuda/kernels.cu)
file(STRINGS cuda/kernels.cu device_kernels REGEX "^#include .*/")
list(TRANSFORM device_kernels REPLACE "#include \"(.*)\"" "${PROJECT_SOURCE_DIR}/core/\\1")

# gigafec_driver(API ARRAY INCLUDE_DIRECTORY FILE...): builds API/driver.c with the files as ARRAY.
macro(gigafec_driver api array include_directory)
  add_custom_command(OUTPUT ${generated}/${array}.h DEPENDS ${ARGN} cmake/embed.cmake VERBATIM
    COMMAND ${CMAKE_COMMAND} -DNAME=${array} "-DINPUTS=${ARGN}" -DOUTPUT=${generated}/${array}.h
            -P ${PROJECT_SOURCE_DIR}/cmake/embed.cmake)
  gigafec_objects(gigafec_${api} ${api}/driver.c ${generated}/${array}.h)
  target_include_directories(gigafec_${api} SYSTEM PRIVATE ${generated} ${include_directory})
  string(TOUPPER ${api} name)
  target_compile_definitions(gigafec_core PRIVATE GFI_WITH_${name})
endmacro()

if(GIGAFEC_OPENCL)
  find_path(GIGAFEC_OPENCL_INCLUDE CL/cl.h)
  if(GIGAFEC_OPENCL_INCLUDE)
    gigafec_driver(opencl opencl_source ${GIGAFEC_OPENCL_INCLUDE}
                   ${PROJECT_SOURCE_DIR}/opencl/dialect.cl ${device_kernels})
  endif()
endif()

if(GIGAFEC_CUDA AND NOT CMAKE_CROSSCOMPILING)
  find_package(CUDAToolkit 11 QUIET)
  set(nvcc ${CUDAToolkit_NVCC_EXECUTABLE})
endif()
if(GIGAFEC_CUDA AND CUDAToolkit_FOUND AND nvcc)
  # A Toolkit refuses a host compiler that is too new, which should not cost the whole build.
  file(WRITE ${generated}/probe.cu "")
  execute_process(COMMAND ${nvcc} -E ${generated}/probe.cu RESULT_VARIABLE refused OUTPUT_QUIET
                  ERROR_VARIABLE reason)
  execute_process(COMMAND ${nvcc} --list-gpu-code OUTPUT_VARIABLE known ERROR_QUIET)
  set(nvcc_flags "")
  foreach(architecture ${GIGAFEC_CUDA_ARCHITECTURES})
    if(known MATCHES "sm_${architecture}\n")
      if(NOT nvcc_flags)
        set(first_architecture ${architecture})
        list(APPEND nvcc_flags -gencode=arch=compute_${architecture},code=compute_${architecture})
      endif()
      list(APPEND nvcc_flags -gencode=arch=compute_${architecture},code=sm_${architecture})
    endif()
  endforeach()
  if(refused OR NOT nvcc_flags)
    message(WARNING "Leaving out CUDA: nvcc does not work here or knows no architecture. ${reason}")
  else()
    if(GIGAFEC_STRICT)
      list(APPEND nvcc_flags -Werror=all-warnings -Xptxas=--warn-on-spills)
    endif()
    # Without fused multiply-adds, floats round as they do in generic C.
    add_custom_command(OUTPUT ${generated}/kernels.fatbin VERBATIM
      DEPENDS cuda/kernels.cu cuda/dialect.h ${device_kernels}
      COMMAND ${nvcc} --fatbin --fmad=false ${nvcc_flags} -Xfatbin=-compress-all -I${PROJECT_SOURCE_DIR}/core
              ${PROJECT_SOURCE_DIR}/cuda/kernels.cu -o ${generated}/kernels.fatbin)
    gigafec_driver(cuda cuda_image "${CUDAToolkit_INCLUDE_DIRS}" ${generated}/kernels.fatbin)
    target_compile_definitions(gigafec_cuda PRIVATE GFI_CUDA_ARCHITECTURE=${first_architecture})
  endif()
endif()
