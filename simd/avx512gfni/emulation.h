/* With GIGAFEC_EMULATE_GFNI, the build includes this before each file of the level. SIMDe then
 * supplies the AVX-512 and GFNI intrinsics, so that a CPU with only AVX2 can test the level. */
#ifndef GFI_EMULATION_H
#define GFI_EMULATION_H

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#include <simde/x86/clmul.h>
#include <simde/x86/gfni.h>

/* SIMDe 0.7.4 gives the first of these the wrong arguments, and lacks the second. */
#undef _mm512_madd_epi16
#define _mm512_madd_epi16(a, b) simde_mm512_madd_epi16(a, b)

typedef int32_t emulated_dwords __attribute__((vector_size(64)));
typedef int8_t emulated_bytes __attribute__((vector_size(16)));
#undef _mm512_cvtepi32_epi8
#define _mm512_cvtepi32_epi8(a)                                                                    \
  ((__m128i) __builtin_convertvector((emulated_dwords)(a), emulated_bytes))

#endif
