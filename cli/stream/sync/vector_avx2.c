#include "stream/sync/vector.h"

#ifdef __x86_64__
#define LANES 8
#define TARGET __attribute__((target("avx2,fma,bmi2")))
#define TABLE vector_avx2
#include "stream/sync/vector_body.h"
#endif
