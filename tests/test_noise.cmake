target_sources(test_noise PRIVATE ../cli/sim/noise.c)
target_include_directories(test_noise PRIVATE ../cli)
