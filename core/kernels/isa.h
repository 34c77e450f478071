/* Instruction sets, and the choice between a kernel family's tables.
 *
 * A family `x` declares `typedef struct {...} gfi_x_kernels` and GFI_DECLARE_KERNELS(x) in
 * kernels/x.h. kernels/x.c defines gfi_x_generic. simd/body/x.c is compiled once for each vector
 * instruction set and defines GFI_TABLE(x). */
#ifndef GFI_ISA_H
#define GFI_ISA_H

#include "runtime/base.h"

typedef enum gfi_isa { GFI_GENERIC, GFI_AVX2, GFI_AVX512, GFI_NEON, GFI_ISA_COUNT } gfi_isa;

bool gfi_isa_usable(gfi_isa isa);

#define GFI_DECLARE_KERNELS(x)                                                                     \
  extern const gfi_##x##_kernels gfi_##x##_generic, gfi_##x##_avx2, gfi_##x##_avx512, gfi_##x##_neon

#if defined(__x86_64__)
#define GFI_KERNELS(x, isa)                                                                        \
  ((isa) == GFI_AVX512 ? &gfi_##x##_avx512                                                         \
   : (isa) == GFI_AVX2 ? &gfi_##x##_avx2                                                           \
                       : &gfi_##x##_generic)
#elif defined(__aarch64__)
#define GFI_KERNELS(x, isa) ((isa) == GFI_NEON ? &gfi_##x##_neon : &gfi_##x##_generic)
#else
#define GFI_KERNELS(x, isa) ((void)(isa), &gfi_##x##_generic)
#endif

#endif
