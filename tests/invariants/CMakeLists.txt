# The suite of invariants sees only the public headers. `./dev soak` runs it long.
file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(invariants ${sources})
target_compile_definitions(invariants PRIVATE MATRIX_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(invariants PRIVATE gigafec_static m)
