# Every *.cc below here goes into one Google Benchmark program, gigafec-bench. It links the static
# library, so a benchmark may call internal functions too.
enable_language(CXX)
find_package(benchmark REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_executable(gigafec-bench ${sources})
target_compile_features(gigafec-bench PRIVATE cxx_std_17)
target_compile_options(gigafec-bench PRIVATE -Wall -Wextra)
target_include_directories(gigafec-bench PRIVATE . ../core)
target_link_libraries(gigafec-bench PRIVATE gigafec_static benchmark::benchmark_main)
set_target_properties(gigafec-bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# rs.cc runs Phil Karn's libfec beside gigafec, where it is installed.
find_library(FEC_LIBRARY fec)
if(FEC_LIBRARY)
  target_link_libraries(gigafec-bench PRIVATE ${FEC_LIBRARY})
  target_compile_definitions(gigafec-bench PRIVATE GIGAFEC_HAVE_LIBFEC)
endif()

# scripts/compare.py links this with each library that it times. Here it gets the usual warnings.
add_executable(compare_timer compare/timer.c)
target_link_libraries(compare_timer PRIVATE gigafec_static)
