/* What the hard decisions need of NEON. */
#ifndef GFI_HARD_OPS_H
#define GFI_HARD_OPS_H

#include "vec.h"

/* Two vectors as bytes, in order, with signed saturation. */
GFI_INLINE vi8 narrow_words(vi16 a, vi16 b) { return vqmovn_high_s16(vqmovn_s16(a), b); }

#endif
