#include "check.h"
#include "kernels/priors.h"
#include "support/points.h"

#include <math.h>

KERNEL_CHECK(priors) {
  enum { MAX_BITS = 8 };
  void *scratch = test_array(arena, (size_t)GFI_SCRATCH_PER_POINT << MAX_BITS);
  uint64_t seed = 1;
  for (unsigned bits = 1; bits <= MAX_BITS; bits++) {
    const float *points = gfi_constellation_points(ring_points(arena, bits));
    gfi_prior_block blocks[2];
    fill_floats(&seed, (float *)blocks, sizeof *blocks / sizeof(float), false);
    for (size_t s = 0; s < GFI_SYMBOL_BLOCK; s++)
      for (size_t axis = 0; axis < 2; axis++)
        blocks[0].weights[axis][s] = fabsf(blocks[0].weights[axis][s]) * (float)s;
    blocks[1] = blocks[0];
    for (int side = 0; side < 2; side++)
      ON_SIDE(side, priors, demap, &blocks[side], points, bits, scratch);
    assert_floats_near((float *)&blocks[1], (float *)blocks, sizeof *blocks / sizeof(float), 1e-3F);
  }
}
