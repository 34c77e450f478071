/* What the hard decisions need of AVX-512. */
#ifndef GFI_HARD_OPS_H
#define GFI_HARD_OPS_H

#include "vec.h"

/* Two vectors as bytes, in order, with signed saturation. */
GFI_INLINE vi8 narrow_words(vi16 a, vi16 b) {
  return (vi8)_mm512_permutexvar_epi64(_mm512_setr_epi64(0, 2, 4, 6, 1, 3, 5, 7),
                                       _mm512_packs_epi16((__m512i)a, (__m512i)b));
}

#endif
