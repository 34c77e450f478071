# The shared and the static library, from one set of objects.
include(GNUInstallDirs)
find_package(Threads REQUIRED)

function(gigafec_objects name)
  add_library(${name} OBJECT ${ARGN})
  target_include_directories(${name} PRIVATE core core/include)
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
  target_compile_options(${name} PRIVATE ${gigafec_optimisation})
  set(gigafec_object_files ${gigafec_object_files} $<TARGET_OBJECTS:${name}> PARENT_SCOPE)
endfunction()

# gigafec_level(LEVEL VECTOR_LAYER SOURCE_FOLDER FLAG...): the kernels of one CPU level. Only these
# objects get instruction-set flags, so the library runs on any CPU.
macro(gigafec_level level layer folder)
  file(GLOB sources CONFIGURE_DEPENDS simd/${folder}/*.c simd/${level}/*.c)
  if(sources)
    list(REMOVE_DUPLICATES sources)
    gigafec_objects(gigafec_${level} ${sources})
    target_include_directories(gigafec_${level} PRIVATE simd simd/${layer})
    target_compile_definitions(gigafec_${level} PRIVATE GFI_LEVEL=${level})
    target_compile_options(gigafec_${level} PRIVATE ${ARGN})
  endif()
endmacro()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS core/*.c)
gigafec_objects(gigafec_core ${sources})
target_compile_definitions(gigafec_core PRIVATE GFI_VERSION="${PROJECT_VERSION}")

if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  set(avx2_flags -mavx2 -mfma -mbmi -mbmi2 -mpclmul -mpopcnt)
  set(avx512_flags ${avx2_flags} -mavx512f -mavx512bw -mavx512dq -mavx512vl)
  gigafec_level(avx2 avx2 body ${avx2_flags} -mtune=skylake)
  gigafec_level(avx512 avx512 body ${avx512_flags})
  set(gfni_flags ${avx512_flags} -mgfni -mavx512vbmi -mavx512vbmi2 -mavx512bitalg
      -mavx512vpopcntdq -mvpclmulqdq -mavx512vnni)
  if(GIGAFEC_EMULATE_GFNI)
    add_compile_definitions(GFI_EMULATE_GFNI)
    set(gfni_flags ${avx2_flags} -Wno-psabi -include${PROJECT_SOURCE_DIR}/simd/avx512gfni/emulation.h)
  endif()
  gigafec_level(avx512gfni avx512 avx512gfni ${gfni_flags})
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)$")
  gigafec_level(neon neon body -flax-vector-conversions)
endif()

include(cmake/gpu.cmake)

add_library(gigafec_shared SHARED ${gigafec_object_files})
add_library(gigafec_static STATIC ${gigafec_object_files})
add_library(gigafec::gigafec ALIAS gigafec_shared)
add_library(gigafec::static ALIAS gigafec_static)
set_target_properties(gigafec_shared PROPERTIES
  EXPORT_NAME gigafec VERSION ${PROJECT_VERSION} SOVERSION 0)
set_target_properties(gigafec_static PROPERTIES EXPORT_NAME static)
foreach(library gigafec_shared gigafec_static)
  set_target_properties(${library} PROPERTIES OUTPUT_NAME gigafec LINKER_LANGUAGE C)
  target_link_libraries(${library} PRIVATE Threads::Threads m ${CMAKE_DL_LIBS})
  target_include_directories(${library} INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/core/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
endforeach()
