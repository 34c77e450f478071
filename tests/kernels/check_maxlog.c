#include "check.h"
#include "modem/geometry.h"
#include "support/points.h"

enum { MAX_SYMBOLS = 3 * GFI_SYMBOL_BLOCK, STRIDE = 2 * MAX_SYMBOLS + 3 };

static void check_max_log(const gfi_constellation *c, size_t trial, gfec_format format) {
  static int8_t planes[2][GFI_MAX_LABEL_BITS * STRIDE];
  float symbols[2 * MAX_SYMBOLS + 1], snrs[MAX_SYMBOLS + 1];
  uint64_t seed = 200 * c->bits + trial;
  fill_floats(&seed, symbols, GFI_COUNT(symbols), trial == 6);
  symbols[9] = -2000; /* an impulse, which saturates */
  fill_floats(&seed, snrs, GFI_COUNT(snrs), true);
  memset(symbols + 11, 0, 6 * sizeof(float)); /* a gap */
  symbols[18] = -0.0F, symbols[17] = symbols[20] = 0, symbols[19] = 1e-9F;
  gfi_maxlog_job job = {.symbols = (const char *)(symbols + 1) - (format != GFEC_CF32),
                        .format = format,
                        .count = GFI_SYMBOL_BLOCK * (1 + trial % 3),
                        .scale = c->square ? (float)(3 << trial) : (float)(40 << 2 * trial),
                        .stride = STRIDE,
                        .spacing = 16.7F * (float)(1 << trial),
                        .snrs = trial % 3 == 1 ? snrs + 1 : NULL,
                        .factor = (int16_t)(INT16_MAX >> trial),
                        .keep_zeros = trial == 2};
  const bool in_range = trial != 6 || format != GFEC_CF32;
  size_t clipped[2];
  memset(planes, 0, sizeof planes);
  for (int side = 0; side < 2; side++) {
    job.planes = planes[side] + 1;
    clipped[side] = c->square ? ON_SIDE(side, maxlog, demap_square_qam, &job, &c->qam)
                              : ON_SIDE(side, maxlog, demap_points, &job, c->fixed, c->bits);
  }
  assert_int_equal(clipped[0], clipped[1]);
  assert_int_equal(clipped[0] == GFI_OUT_OF_RANGE, !in_range);
  if (in_range)
    assert_memory_equal(planes[0], planes[1], sizeof planes[0]);
}

KERNEL_CHECK(maxlog) {
  for (unsigned bits = 1; bits <= GFI_MAX_LABEL_BITS; bits++) {
    const gfi_constellation *rings = ring_points(arena, bits);
    const gfi_constellation *qam = rotated_qam(arena, bits + bits % 2, 0);
    for (size_t trial = 0; trial < 7 * 4; trial++) {
      check_max_log(qam, trial % 7, symbol_format(trial / 7));
      if (rings->fixed)
        check_max_log(rings, trial % 7, symbol_format(trial / 7));
    }
  }
}
