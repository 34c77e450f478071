#include "stream/sync/vector.h"

#ifdef __x86_64__
#define LANES 16
#define TARGET __attribute__((target("avx512f,avx512dq,avx512vl,avx512bw,avx2,fma,bmi2")))
#define TABLE vector_avx512
#include "stream/sync/vector_body.h"
#endif
