# gpu_check compares any GPU back end with generic C. Here OpenCL runs on its first device, and CUDA
# on a stand-in for the driver, which is a libcuda.so.1 that only these tests are pointed to.
add_executable(gpu_check check.c compare.c)
target_link_libraries(gpu_check PRIVATE test_support)
add_executable(gpu_time time.c) # for ./dev gpu-check
target_link_libraries(gpu_time PRIVATE test_support)

if(TARGET gigafec_opencl)
  add_test(NAME gpu_opencl COMMAND gpu_check opencl)
  set_tests_properties(gpu_opencl PROPERTIES ENVIRONMENT "${environment}")
endif()

if(TARGET gigafec_cuda)
  add_library(cuda_stand_in SHARED cuda/stand_in.c cuda/threads.c cuda/kernels.c cuda/machine.c)
  target_include_directories(cuda_stand_in PRIVATE ${PROJECT_SOURCE_DIR}/core)
  target_include_directories(cuda_stand_in SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
  target_link_libraries(cuda_stand_in PRIVATE Threads::Threads m ${CMAKE_DL_LIBS})
  set_target_properties(cuda_stand_in PROPERTIES OUTPUT_NAME cuda SOVERSION 1
                        LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/stand-in)
  add_dependencies(gpu_check cuda_stand_in)
  add_test(NAME gpu_cuda COMMAND gpu_check cuda)
  set_tests_properties(gpu_cuda PROPERTIES
                       ENVIRONMENT LD_LIBRARY_PATH=$<TARGET_FILE_DIR:cuda_stand_in>)

  add_executable(gpu_count cuda/count.c compare.c) # for ./dev gpu-count
  target_link_libraries(gpu_count PRIVATE test_support cuda_stand_in)

  add_executable(test_cuda_faults cuda/test_faults.c)
  target_link_libraries(test_cuda_faults PRIVATE test_support cuda_stand_in)
  add_test(NAME gpu_cuda_faults COMMAND test_cuda_faults)
endif()

gigafec_limit_test_time()
