# The suite of invariants sees only the public headers. `./dev soak` runs it long.
file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(invariants ${sources})
target_compile_definitions(invariants PRIVATE MATRIX_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(invariants PRIVATE gigafec_static m)

# The first reaches every family once or twice, and also runs under sanitizers and emulation.
add_test(NAME invariants COMMAND invariants --cases 100)
add_test(NAME invariants_gain COMMAND invariants --cases 400 --seed 2)
gigafec_limit_test_time()
