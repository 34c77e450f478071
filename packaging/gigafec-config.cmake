# Defines gigafec::gigafec (shared) and gigafec::static.
include(CMakeFindDependencyMacro)
find_dependency(Threads)
include(${CMAKE_CURRENT_LIST_DIR}/gigafec-targets.cmake)
