target_sources(test_noise PRIVATE ${PROJECT_SOURCE_DIR}/cli/sim/noise.c)
target_include_directories(test_noise PRIVATE ${PROJECT_SOURCE_DIR}/cli)
