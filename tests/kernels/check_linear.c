#include "check.h"
#include "kernels/linear.h"

enum { USES = 37, MAX = GFI_MAX_ANTENNAS };

KERNEL_CHECK(linear) {
  static float matrices[2 * USES * MAX * MAX], received[2 * USES * MAX];
  static float streams[2][2 * USES * MAX], snrs[2][USES * MAX];
  uint64_t seed = 1;
  for (size_t receive = 1; receive <= MAX; receive++)
    for (size_t transmit = 1; transmit <= MAX; transmit++) {
      fill_floats(&seed, matrices, GFI_COUNT(matrices), false);
      fill_floats(&seed, received, GFI_COUNT(received), false);
      /* Zero forcing is compared only where the matrices are well conditioned. */
      const gfi_linear_input input = {receive > transmit + 1 && receive % 2,
                                      receive,
                                      transmit,
                                      USES - transmit,
                                      matrices,
                                      received,
                                      1.5F,
                                      4};
      for (int side = 0; side < 2; side++)
        assert_true(ON_SIDE(side, linear, equalize, &input, streams[side], snrs[side]));
      assert_floats_near(streams[1], streams[0], 2 * input.uses * transmit, 2e-3F);
      assert_floats_near(snrs[1], snrs[0], input.uses * transmit, 2e-3F);
    }
}
