#include "check.h"
#include "kernels/noise.h"

enum { BLOCKS = 64, FLOATS = 2 * GFEC_NOISE_BLOCK * BLOCKS };

KERNEL_CHECK(noise) {
  float samples[2][FLOATS];
  gfec_noise noise[2];
  for (int side = 0; side < 2; side++) {
    uint64_t seed = 1;
    fill_floats(&seed, samples[side], FLOATS, false);
    gfec_noise_seed(&noise[side], 5, 6);
    ON_SIDE(side, noise, add, &noise[side], samples[side], BLOCKS, 0.7F);
  }
  assert_memory_equal(samples[1], samples[0], sizeof samples[0]);
  assert_memory_equal(&noise[1], &noise[0], sizeof noise[0]);
}
