/* With GFNI, a test pattern is solved by multiplication and inversion, in place of logarithms. */
#include "body/ofec_chase.h"

/* GFNI multiplies modulo 0x11B, and the code modulo 0x11D. These matrices over GF(2) map the code's
 * alpha to 0x03 and back; solve y^2 + y = c in GFNI's field; and give the trace of c, which is 1
 * where there is no solution, in every bit. */
#define TO_GFNI 0xFFAACC88F0A0C080
#define FROM_GFNI 0xFFAACC88F0A0C080
#define QUADRATIC_ROOT 0x00CA79D7811720C9
#define TRACE 0xA0A0A0A0A0A0A0A0
#define IDENTITY 0x0102040810204080

GFI_INLINE vu8 map(vu8 x, uint64_t matrix) {
  return (vu8)_mm512_gf2p8affine_epi64_epi8((__m512i)x, _mm512_set1_epi64((long long)matrix), 0);
}
GFI_INLINE vu8 multiply(vu8 a, vu8 b) { return (vu8)_mm512_gf2p8mul_epi8((__m512i)a, (__m512i)b); }
GFI_INLINE vu8 invert(vu8 x) {
  return (vu8)_mm512_gf2p8affineinv_epi64_epi8((__m512i)x, _mm512_set1_epi64(IDENTITY), 0);
}

GFI_INLINE vu8 two_errors(const gfi_ofec_tables *tables, vu8 s1, vu8 s3, vu8 *x) {
  (void)tables;
  const vu8 sum = map(s1, TO_GFNI);
  const vu8 c = multiply(map(s3, TO_GFNI), invert(multiply(multiply(sum, sum), sum))) ^ 1;
  *x = map(multiply(map(c, QUADRATIC_ROOT), sum), FROM_GFNI);
  return map(c, TRACE) | (vu8)(s1 == 0);
}

const gfi_ofec_kernels GFI_TABLE(ofec) = {.chase = chase};
