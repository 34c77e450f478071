#include "base/cpu.h"

#define HAS(feature) __builtin_cpu_supports(feature)

bool gfi_isa_usable(gfi_isa isa) {
  switch (isa) {
#if defined(__x86_64__)
  case GFI_AVX512_GFNI:
#ifdef GFI_EMULATE_GFNI
    return gfi_isa_usable(GFI_AVX2);
#endif
    if (!(HAS("gfni") && HAS("avx512vbmi") && HAS("avx512vbmi2") && HAS("avx512bitalg") &&
          HAS("avx512vpopcntdq") && HAS("vpclmulqdq") && HAS("avx512vnni")))
      return false;
    __attribute__((fallthrough));
  case GFI_AVX512:
    if (!(HAS("avx512bw") && HAS("avx512dq") && HAS("avx512vl")))
      return false;
    __attribute__((fallthrough));
  case GFI_AVX2:
    return HAS("avx2") && HAS("fma") && HAS("bmi2") && HAS("pclmul");
#elif defined(__aarch64__)
  case GFI_NEON:
    return true;
#endif
  default:
    return isa == GFI_GENERIC;
  }
}

gfi_isa gfi_fastest_isa(void) {
  gfi_isa isa = GFI_ISA_COUNT - 1;
  while (!gfi_isa_usable(isa))
    isa--;
  return isa;
}

const char *gfi_isa_name(gfi_isa isa) {
  static const char *const names[] = {[GFI_GENERIC] = "generic",
                                      [GFI_AVX2] = "avx2",
                                      [GFI_AVX512] = "avx512bw",
                                      [GFI_AVX512_GFNI] = "avx512gfni",
                                      [GFI_NEON] = "neon"};
  return names[isa];
}
