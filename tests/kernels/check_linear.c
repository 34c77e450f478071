#include "check.h"
#include "mimo/precoder.h"

#include <math.h>
#include <stdlib.h>

enum { USES = 37, MAX = GFI_MAX_ANTENNAS };

/* The DCT-IV, on input of exactly its size, with a gap and a NaN. */
static void check_precoded(gfi_arena *arena, size_t receive, size_t transmit, size_t span) {
  const size_t size = 2 * span * transmit, uses = (USES - transmit) * span,
               floats = 2 * uses * transmit;
  float *matrix = test_array(arena, size * size * sizeof(float));
  for (size_t i = 0; i < size; i++)
    for (size_t j = 0; j < size; j++)
      matrix[i * size + j] =
          (float)(sqrt(2 / (double)size) *
                  cos(GFI_PI * ((double)i + 0.5) * ((double)j + 0.5) / (double)size));
  const gfi_precoder *precoder;
  MUST(gfi_precoder_create(&precoder, arena, matrix, size, transmit, &error));
  float *h = malloc(floats * receive * sizeof *h), *y = malloc(2 * uses * receive * sizeof *y);
  if (!h || !y)
    test_abort("malloc", "out of memory");
  uint64_t seed = size;
  fill_floats(&seed, h, floats * receive, false);
  fill_floats(&seed, y, 2 * uses * receive, false);
  memset(y + 2 * receive, 0, 2 * receive * sizeof *y);
  y[40 * receive] = receive % 2 ? NAN : 1;
  const gfi_linear_input input = {false, receive, transmit, uses, h, y, 1.5F, 4};
  float *out = test_array(arena, 4 * floats * sizeof *out);
  for (int side = 0; side < 2; side++)
    assert_int_equal(ON_SIDE(side, linear, equalize_precoded, &input, precoder,
                             out + 2 * floats * side, out + 2 * floats * side + floats),
                     receive % 2 == 0);
  assert_floats_near(out + 2 * floats, out, 2 * floats, 1e-2F);
  free(h), free(y);
}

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
      if (transmit > 1 && receive >= transmit)
        check_precoded(arena, receive, transmit, 1 + (receive + transmit) % 4);
    }
}
