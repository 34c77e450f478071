#include "check.h"
#include "kernels/joint.h"

#include <math.h>

enum { USES = 37, ANTENNAS = 2, AXES = 2 * ANTENNAS, MAX_BITS = 3 };

/* Two antennas of 4- to 64-QAM, with and without a precoder that rotates pairs of axes. */
KERNEL_CHECK(joint) {
  static const float precoder[AXES * AXES] = {0.8F,  0, 0.6F, 0, 0, 0.6F,  0, 0.8F,
                                              -0.6F, 0, 0.8F, 0, 0, -0.8F, 0, 0.6F};
  float matrices[2 * USES * ANTENNAS * ANTENNAS], received[2 * USES * ANTENNAS];
  float planes[2][AXES * MAX_BITS * USES];
  uint64_t seed = 1;
  for (unsigned trial = 0; trial < 2 * MAX_BITS; trial++) {
    const unsigned bits = 1 + trial / 2;
    gfi_joint_search search = {.axes = AXES, .span = 1, .order = {{2, 3, 0, 1}, {0, 1, 2, 3}}};
    if (trial % 2)
      search = (gfi_joint_search){
          .axes = AXES, .span = 1, .precoder = precoder, .order = {{1, 2, 3, 0}, {0, 2, 3, 1}}};
    for (unsigned axis = 0; axis < AXES; axis++) {
      search.bits[axis] = (uint8_t)bits;
      search.first_plane[axis] = (uint8_t)(axis * bits);
      search.step[axis] = sqrtf(1.5F / (float)((1U << 2 * bits) - 1));
    }
    fill_floats(&seed, matrices, GFI_COUNT(matrices), false);
    fill_floats(&seed, received, GFI_COUNT(received), false);
    received[9] = NAN;
    const gfi_linear_input input = {false, ANTENNAS, ANTENNAS, USES, matrices, received, 1.5F, 8};
    for (int side = 0; side < 2; side++)
      ON_SIDE(side, joint, detect, &search, &input, planes[side]);
    assert_floats_near(planes[1], planes[0], (size_t)AXES * bits * USES, 1e-3F);
  }
}
