# Each fuzz_*.c is a libFuzzer program that sees the library's internals and cli/capture.
# seeds/NAME holds a few valid inputs for fuzz_NAME.
#
#   CC=clang cmake -S . -B build-fuzz -DGIGAFEC_FUZZ=ON && cmake --build build-fuzz --target fuzzers
find_package(PkgConfig REQUIRED)
pkg_check_modules(CAPTURE REQUIRED IMPORTED_TARGET jansson sndfile libpcap libzstd)

set(cli ${PROJECT_SOURCE_DIR}/cli)
file(GLOB capture CONFIGURE_DEPENDS ${cli}/capture/*.c)
add_library(fuzz_support STATIC support.c ${cli}/common/message.c ${cli}/sim/cell_keys.c
                                ${capture})
target_include_directories(fuzz_support PUBLIC . ${cli} ${PROJECT_SOURCE_DIR}/core)
target_compile_options(fuzz_support PUBLIC -fsanitize=fuzzer-no-link)
target_link_libraries(fuzz_support PUBLIC gigafec_static PkgConfig::CAPTURE Threads::Threads m)

add_custom_target(fuzzers)
file(GLOB programs CONFIGURE_DEPENDS fuzz_*.c)
foreach(source ${programs})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE fuzz_support)
  target_link_options(${name} PRIVATE -fsanitize=fuzzer)
  add_dependencies(fuzzers ${name})
endforeach()
