/* What the hard decisions need of AVX2. */
#ifndef GFI_HARD_OPS_H
#define GFI_HARD_OPS_H

#include "vec.h"

/* Two vectors as bytes, in order, with signed saturation. */
GFI_INLINE vi8 narrow_words(vi16 a, vi16 b) {
  return (vi8)_mm256_permute4x64_epi64(_mm256_packs_epi16((__m256i)a, (__m256i)b), 0xD8);
}

#endif
