# Sends the library's calls of these functions to the test's own.
foreach(function malloc calloc realloc aligned_alloc free qsort pthread_create)
  target_link_options(test_allocation PRIVATE LINKER:--wrap=${function})
endforeach()
