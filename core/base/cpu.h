/* The CPU levels that kernels are written for, and which of them this CPU can run. */
#ifndef GFI_CPU_H
#define GFI_CPU_H

#include "base/base.h"

/* On x86-64 each level includes the one before it. GFI_AVX512_GFNI is AVX-512 as of Ice Lake and
 * Zen 4: GFNI, VBMI, VBMI2, BITALG, VPOPCNTDQ, VPCLMULQDQ and VNNI. */
typedef enum gfi_isa {
  GFI_GENERIC,
  GFI_AVX2,
  GFI_AVX512,
  GFI_AVX512_GFNI,
  GFI_NEON,
  GFI_ISA_COUNT
} gfi_isa;

bool gfi_isa_usable(gfi_isa isa);
gfi_isa gfi_fastest_isa(void);

/* The name of the back end that selects exactly this level. */
const char *gfi_isa_name(gfi_isa isa);

/* The level that supplies the kernels which `isa` lacks. */
static inline gfi_isa gfi_isa_below(gfi_isa isa) {
#ifdef GFI_EMULATE_GFNI /* a test build, which must run without AVX-512 */
  if (isa == GFI_AVX512_GFNI)
    return GFI_AVX2;
#endif
  return isa == GFI_AVX512_GFNI ? GFI_AVX512 : isa == GFI_AVX512 ? GFI_AVX2 : GFI_GENERIC;
}

static inline bool gfi_isa_is_avx512(gfi_isa isa) {
  return isa == GFI_AVX512 || isa == GFI_AVX512_GFNI;
}

#endif
