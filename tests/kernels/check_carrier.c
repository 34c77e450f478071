#include "check.h"
#include "kernels/carrier.h"
#include "schemes/dvb/s2pl/shape.h"

#include <math.h>
#include <string.h>

enum { ROOM = 512, BLOCKS = 5, LENGTH = 48 };

static const size_t counts[] = {0, 1, 7, 16, 33, 90, 241};

/* Planes at an odd alignment, with room to spare. */
typedef struct buffer {
  float values[2][ROOM];
} buffer;

static gfi_planes planes_of(buffer *of) {
  return (gfi_planes){of->values[0] + 1, of->values[1] + 3};
}

static buffer random_buffer(uint64_t *seed) {
  buffer made;
  for (size_t k = 0; k < 2 * ROOM; k++)
    made.values[k % 2][k / 2] = 0.7F * (float)random_normal(seed);
  made.values[0][11] = made.values[1][13] = 0;
  return made;
}

static void expect_near(float value, float expected, float tolerance) {
  if (!(fabsf(value - expected) <= tolerance))
    fail_msg("%g is not within %g of %g", value, tolerance, expected);
}

static void expect_planes(buffer *found, buffer *expected, size_t count, float tolerance) {
  for (size_t k = 0; k < count; k++) {
    expect_near(planes_of(found).i[k], planes_of(expected).i[k], tolerance);
    expect_near(planes_of(found).q[k], planes_of(expected).q[k], tolerance);
  }
}

static void check_split_and_join(size_t count, uint64_t *seed) {
  static const float broken[] = {NAN, INFINITY, -INFINITY, 3e38F, -1e16F};
  buffer pairs = random_buffer(seed), found, expected;
  for (size_t k = 0; k < 40; k++)
    pairs.values[0][k * 7] = broken[k % GFI_COUNT(broken)];
  char in[1 + sizeof pairs], out[2][3 + sizeof pairs] = {{0}};
  memcpy(in + 1, &pairs, sizeof pairs);
  CALL(carrier, split, in + 1, count, planes_of(&found));
  REFERENCE(carrier, split, in + 1, count, planes_of(&expected));
  expect_planes(&found, &expected, count, 0);
  CALL(carrier, join, planes_of(&found), count, out[0] + 3);
  REFERENCE(carrier, join, planes_of(&found), count, out[1] + 3);
  assert_memory_equal(out[0], out[1], sizeof out[0]);
}

static void check_streams(size_t count, uint64_t *seed) {
  buffer in = random_buffer(seed), found = in, expected = in;
  const gfi_nonlinearity nonlinearity = {0.1F, -0.2F, 1.4F, 0.5F, 2};
  CALL(carrier, nonlinearity, planes_of(&found), count, &nonlinearity);
  REFERENCE(carrier, nonlinearity, planes_of(&expected), count, &nonlinearity);
  expect_planes(&found, &expected, count, 1e-5F);

  uint8_t quarters[ROOM];
  random_bits(seed, quarters, 8 * sizeof quarters);
  const gfi_derotation rotation = {quarters, (uint32_t)(random_next(seed) % 99),
                                   (uint32_t)random_next(seed), (uint32_t)random_next(seed), 1.5F};
  CALL(carrier, rotate, planes_of(&in), count, &rotation, planes_of(&found));
  REFERENCE(carrier, rotate, planes_of(&in), count, &rotation, planes_of(&expected));
  expect_planes(&found, &expected, count, 8e-4F);

  const buffer taps = random_buffer(seed);
  CALL(carrier, filter, planes_of(&in), count, taps.values[0], 17, planes_of(&found));
  REFERENCE(carrier, filter, planes_of(&in), count, taps.values[0], 17, planes_of(&expected));
  expect_planes(&found, &expected, count, 1e-4F);

  float sums[2][2];
  CALL(carrier, dot, planes_of(&in), planes_of(&found), count / 16 * 16, sums[0]);
  REFERENCE(carrier, dot, planes_of(&in), planes_of(&found), count / 16 * 16, sums[1]);
  expect_near(sums[0][0], sums[1][0], 1e-3F);
  expect_near(sums[0][1], sums[1][1], 1e-3F);
}

static void streams(void) {
  uint64_t seed = 1;
  for (size_t k = 0; k < GFI_COUNT(counts); k++) {
    check_split_and_join(counts[k], &seed);
    check_streams(counts[k], &seed);
  }
}

static void harmonics(void) {
  uint64_t seed = 2;
  for (unsigned order = 4; order <= 32; order += 4) {
    buffer in = random_buffer(&seed), found, expected;
    const gfi_harmonic of = {order, 0.2F, 1, order % 8 ? 1.7F : 1e4F};
    expect_near(
        CALL(carrier, harmonic, planes_of(&in), BLOCKS, LENGTH, &of, planes_of(&found)),
        REFERENCE(carrier, harmonic, planes_of(&in), BLOCKS, LENGTH, &of, planes_of(&expected)),
        1e-3F);
    expect_planes(&found, &expected, BLOCKS, 1e-3F);
  }
}

static void check_decisions(const gfi_decision *by, uint64_t *seed) {
  buffer in = random_buffer(seed), errors[2], sums[2];
  for (size_t k = 0; k < BLOCKS * LENGTH; k++) {
    const struct gfi_decision_point *sent = &by->point[random_next(seed) % by->points];
    planes_of(&in).i[k] = sent->i + sqrtf(by->noise) * planes_of(&in).i[k];
    planes_of(&in).q[k] = sent->q + sqrtf(by->noise) * planes_of(&in).q[k];
  }
  planes_of(&in).i[5] = 1e3F;
  const gfi_decision_sums found = CALL(carrier, decide, planes_of(&in), BLOCKS, LENGTH, by,
                                       planes_of(&errors[0]), planes_of(&sums[0]));
  const gfi_decision_sums expected = REFERENCE(carrier, decide, planes_of(&in), BLOCKS, LENGTH, by,
                                               planes_of(&errors[1]), planes_of(&sums[1]));
  expect_planes(&errors[0], &errors[1], BLOCKS * LENGTH, 0.03F);
  expect_planes(&sums[0], &sums[1], BLOCKS, 0.15F);
  expect_near(planes_of(&errors[0]).i[5], 0, 1e-6F);
  expect_near(found.likelihood, expected.likelihood, 0.04F * BLOCKS * LENGTH);
  expect_near(found.distance, expected.distance, 0.04F * expected.distance);
  expect_near(found.angle_squares, expected.angle_squares, 0.04F * expected.angle_squares);
  expect_near(found.radius_squares, expected.radius_squares, 0.04F * expected.radius_squares);
}

static void decisions(void) {
  static const unsigned modes[] = {4, 48, 96, 214}; /* 4, 8, 32 and 256 points */
  uint64_t seed = 3;
  gfi_arena arena = {0};
  for (size_t k = 0; k < GFI_COUNT(modes); k++) {
    gfi_s2pl_shape shape;
    gfi_decision by;
    assert_true(gfi_s2pl_shape_init(&shape, &arena, modes[k]));
    gfi_s2pl_prepare_decision(&by, &shape, 2 / (float)shape.count);
    check_decisions(&by, &seed);
  }
  gfi_arena_free(&arena);
}

static void trellis_steps(void) {
  uint64_t seed = 4;
  for (size_t count = 0; count <= GFI_MAX_WAVES; count++) {
    gfi_wave waves[GFI_MAX_WAVES];
    buffer row = random_buffer(&seed), found = row, expected = row;
    memcpy(waves, &row, sizeof waves);
    const bool long_reach = random_next(&seed) % 2;
    const gfi_trellis_step step = {GFI_PHASES - 8 * (int)(count % 3),
                                   long_reach ? GFI_LONG_PHASE_REACH : GFI_PHASE_REACH,
                                   {0.5F, 1, 1.5F, 2, 2.1F, 2.2F, 2.3F, 2.4F, 2.5F, 2.6F},
                                   waves,
                                   count,
                                   {1, -2, 3},
                                   {4, 5, -6}};
    const float *before = row.values[1] + GFI_PHASE_MARGIN;
    CALL(carrier, trellis, before, &step, planes_of(&found).i + GFI_PHASE_MARGIN);
    REFERENCE(carrier, trellis, before, &step, planes_of(&expected).i + GFI_PHASE_MARGIN);
    expect_planes(&found, &expected, (size_t)step.phases + 2 * GFI_PHASE_MARGIN, 1e-4F);
  }
}

KERNEL_CHECK(carrier) {
  streams();
  harmonics();
  decisions();
  trellis_steps();
}
