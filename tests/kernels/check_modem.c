#include "check.h"
#include "modem/geometry.h"
#include "support/points.h"

enum { MAX_SYMBOLS = 3 * GFI_SYMBOL_BLOCK, STRIDE = 2 * MAX_SYMBOLS + 3 };

static size_t demap_exactly(int side, const gfi_demap_job *job, const gfi_constellation *c) {
  if (c->quadrant.bits && !job->weights)
    return ON_SIDE(side, modem, demap_quadrant, job, &c->quadrant);
  return c->square ? ON_SIDE(side, modem, demap_square_qam, job, &c->qam)
                   : ON_SIDE(side, modem, demap_points, job, c->points, c->bits);
}

static void check_constellation(const gfi_constellation *c, size_t trial, void *scratch) {
  static int8_t planes[2][GFI_MAX_LABEL_BITS * STRIDE];
  float symbols[2 * MAX_SYMBOLS + 1], weights[2 * MAX_SYMBOLS + 1],
      mapped[2][2 * MAX_SYMBOLS + 1] = {{0}};
  uint64_t seed = 100 * c->bits + trial;
  fill_floats(&seed, symbols, GFI_COUNT(symbols), trial == 6);
  for (size_t i = 0; i < GFI_COUNT(weights); i++)
    weights[i] = (float)(random_next(&seed) % 50);
  gfi_demap_job job = {symbols + 1,
                       GFI_SYMBOL_BLOCK * (1 + trial % 3),
                       0.8F,
                       16,
                       (float)(1 << 2 * trial) / 8,
                       trial % 4 == 3 ? weights + 1 : NULL,
                       NULL,
                       STRIDE,
                       scratch,
                       trial == 2};
  memset(symbols + 11, 0, 6 * sizeof(float)); /* a gap */
  /* A symbol far from every point is too much for demap_quadrant, unless the noise is strong. */
  const bool lost = trial == 6 || (c->quadrant.bits && trial > 3);
  if (c->quadrant.bits && trial > 3)
    symbols[1] = 5;
  memset(planes, 0, sizeof planes);
  for (int side = 0; side < 2; side++) {
    job.planes = planes[side] + 1;
    assert_int_equal(demap_exactly(side, &job, c) == GFI_OUT_OF_RANGE, lost);
    if (c->square)
      ON_SIDE(side, modem, map_square_qam, mapped[side] + 1, job.count, &c->qam, planes[0] + 1,
              STRIDE);
    else
      ON_SIDE(side, modem, map_points, mapped[side] + 1, job.count, c->points, c->bits,
              planes[0] + 1, STRIDE);
  }
  assert_memory_equal(mapped[0], mapped[1], sizeof mapped[0]);
  for (size_t i = 0; !lost && i < sizeof planes[0]; i++)
    assert_in_range(planes[0][i] - planes[1][i] + 1, 0, 2);
}

static void check_channel_state(size_t count, uint64_t *seed) {
  float values[4 * MAX_SYMBOLS + 3];
  struct {
    float symbols[2 * MAX_SYMBOLS], weights[2 * MAX_SYMBOLS], turned[2 * MAX_SYMBOLS],
        converted[2 * MAX_SYMBOLS];
    size_t erased;
  } out[2];
  fill_floats(seed, values, GFI_COUNT(values), count % 3);
  const float *input = values + count % 4;
  const gfi_csi state = {count, input + 2 * MAX_SYMBOLS, input + 3 * MAX_SYMBOLS, 2, 3, 4};
  const gfi_rotation rotation = {{1, 2, 4, 8}, {-0.5F, 0.25F, -2, -1}};
  memset(out, 0, sizeof out);
  for (int side = 0; side < 2; side++) {
    const gfec_format format = symbol_format(count / 3);
    ON_SIDE(side, modem, to_floats, out[side].converted,
            (const char *)input + (format != GFEC_CF32), format, count);
    memcpy(out[side].symbols, input, 2 * count * sizeof *input);
    out[side].erased =
        ON_SIDE(side, modem, apply_csi, out[side].symbols, out[side].weights, &state);
    ON_SIDE(side, modem, rotate, out[side].turned, out[side].symbols, out[side].weights, count,
            &rotation);
  }
  assert_memory_equal(&out[1], &out[0], sizeof out[0]);
}

KERNEL_CHECK(modem) {
  void *scratch = test_array(arena, (size_t)GFI_SCRATCH_PER_POINT << GFI_MAX_LABEL_BITS);
  for (unsigned bits = 1; bits <= GFI_MAX_LABEL_BITS; bits++) {
    const gfi_constellation *rings = ring_points(arena, bits);
    const gfi_constellation *qam = rotated_qam(arena, bits + bits % 2, 0);
    for (size_t trial = 0; trial < 7; trial++) {
      check_constellation(qam, trial, scratch);
      if (bits < 10 || trial == 0)
        check_constellation(rings, trial, scratch);
      if (bits >= GFI_MIN_QUADRANT_BITS && (bits < 10 || trial == 0))
        check_constellation(mirrored_points(arena, bits), trial, scratch);
    }
  }
  uint64_t seed = 5;
  for (size_t count = 0; count < MAX_SYMBOLS; count++)
    check_channel_state(count, &seed);
}
