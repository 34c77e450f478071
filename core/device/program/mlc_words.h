/* What kernels/mlc_lanes.h asks of the file that includes it, for one lane a thread. */

#define GFI_INLINE DEVICE
#define GFI_MAX MAX
#define all all_lanes /* OpenCL has a function of that name */

typedef float reals;
typedef int integers;
typedef unsigned words;

typedef struct gfi_mlc_query {
  unsigned level, unknown;
} gfi_mlc_query;

DEVICE words bits_of(reals a) { return FLOAT_BITS(a); }
DEVICE reals flip_sign(reals a, words by) { return by >> 31 ? -a : a; }
DEVICE reals fused(reals a, reals b, reals c) { return a * b + c; }
DEVICE reals minimum(reals a, reals b) { return fmin(a, b); }
DEVICE reals maximum(reals a, reals b) { return fmax(a, b); }
DEVICE reals magnitude(reals a) { return fabs(a); }
DEVICE reals pick(integers first, reals a, reals b) { return first ? a : b; }
DEVICE reals to_reals(integers a) { return (reals)a; }
DEVICE integers to_integers(reals a) { return (integers)rint(a); }
