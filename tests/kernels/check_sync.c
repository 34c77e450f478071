#include "check.h"
#include "kernels/sync.h"

#include <math.h>

enum { ROOM = 1024, MAX_TAPS = 80, PHASE_BITS = 3 };

static void expect_sums(gfi_sample_sums found, gfi_sample_sums expected) {
  assert_floats_near((float[]){found.i, found.q, found.energy, found.peak},
                     (float[]){expected.i, expected.q, expected.energy, expected.peak}, 4, 1e-4F);
}

static void check_samples(gfec_format format, size_t count, uint64_t *seed) {
  float values[2 * ROOM + 1], out[2][2][ROOM];
  if (format == GFEC_CF32)
    fill_floats(seed, values, GFI_COUNT(values), false);
  else
    random_bits(seed, (uint8_t *)values, 8 * sizeof values);
  const gfi_mixer mixer = {
      {0.1F, -0.2F}, {1e-4F, 3e-4F}, {0.05F, -0.03F}, {1.2F, -0.5F}, {cosf(0.7F), sinf(0.7F)}};
  gfi_sample_sums sums[2];
  for (int side = 0; side < 2; side++) {
    sums[side] =
        ON_SIDE(side, sync, measure, values + 1, format, gfi_round_up(count, GFI_SYNC_STEP));
    ON_SIDE(side, sync, mix, values + 1, format, count, &mixer,
            (gfi_planes){out[side][0], out[side][1]});
  }
  expect_sums(sums[1], sums[0]);
  assert_floats_near(out[1][0], out[0][0], count, 1e-4F);
  assert_floats_near(out[1][1], out[0][1], count, 1e-4F);
  values[1 + count] = NAN;
  assert_true(isnan(CALL(sync, measure, values + 1, GFEC_CF32, ROOM / 2).energy));
}

static void check_filter(size_t taps, size_t count, uint64_t *seed) {
  float rows[MAX_TAPS << PHASE_BITS], in[2][ROOM], out[2][2 * ROOM] = {{0}};
  fill_floats(seed, rows, GFI_COUNT(rows), false);
  fill_floats(seed, (float *)in, 2 * ROOM, false);
  const gfi_polyphase filter = {rows, taps, PHASE_BITS};
  for (int side = 0; side < 2; side++)
    ON_SIDE(side, sync, filter, &filter, (gfi_planes){in[0], in[1]}, 0x1ABCDEF01, 0x266666666,
            count, out[side]);
  assert_floats_near(out[1], out[0], GFI_COUNT(out[0]), 1e-4F);
}

static void check_edge_products(size_t count, uint64_t *seed) {
  float in[4][ROOM], out[2][2][ROOM] = {{{0}}};
  fill_floats(seed, (float *)in, 4 * ROOM, false);
  gfi_sample_sums sums[2];
  for (int side = 0; side < 2; side++)
    sums[side] = ON_SIDE(side, sync, edge_products, in[0], in[1], (gfi_planes){in[2], in[3]}, count,
                         (gfi_planes){out[side][0], out[side][1]});
  expect_sums(sums[1], sums[0]);
  assert_floats_near((float *)out[1], (float *)out[0], 2 * ROOM, 1e-4F);
}

KERNEL_CHECK(sync) {
  static const gfec_format formats[] = {GFEC_CF32, GFEC_CI16, GFEC_CI8, GFEC_CU8};
  static const size_t counts[] = {0, 1, 7, 16, 33, 256};
  uint64_t seed = 3;
  for (size_t k = 0; k < GFI_COUNT(counts); k++) {
    for (size_t f = 0; f < GFI_COUNT(formats); f++)
      check_samples(formats[f], counts[k], &seed);
    for (size_t taps = GFI_SYNC_STEP; taps <= MAX_TAPS; taps += GFI_SYNC_STEP)
      check_filter(taps, counts[k], &seed);
    check_edge_products(gfi_round_up(counts[k], GFI_SYNC_STEP), &seed);
  }
}
