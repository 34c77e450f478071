#include "check.h"
#include "kernels/measure.h"

#include <math.h>

enum { MAX_SYMBOLS = 192 };

typedef struct outputs {
  uint8_t bins[2][2 * MAX_SYMBOLS];
  int8_t llr[2 * MAX_SYMBOLS];
  uint32_t erased, clipped;
  gfi_bin_model model;
  gfi_moments moments;
} outputs;

static void run(outputs *out, int side, const float *input, size_t count) {
  static const float sizes[] = {0, 0.3F, 1, 1.1F}, shares[] = {0.1F, 0.2F, 0.3F, 0.4F};
  const gfi_spread spread = {GFI_BIN_BLOCK * (1 + count % 15),
                             count % 2,
                             (float)count,
                             0.4F + (float)(count % 7 * count),
                             4,
                             sizes,
                             shares};
  memset(out, 0, sizeof *out);
  ON_SIDE(side, measure, find_bins, out->bins[0], input, count, 128, false);
  ON_SIDE(side, measure, find_bins, out->bins[1], input, count, 128, true);
  ON_SIDE(side, measure, quantize, out->llr, (const char *)input + count % 2, 2 * count, 60,
          &out->erased, &out->clipped);
  ON_SIDE(side, measure, spread, &out->model, &spread);
  ON_SIDE(side, measure, add_moments, &out->moments, input, count, 2, 1);
}

KERNEL_CHECK(measure) {
  uint64_t seed = 5;
  for (size_t count = 0; count < MAX_SYMBOLS; count++) {
    float input[2 * MAX_SYMBOLS + 4];
    outputs expected, found;
    fill_floats(&seed, input, GFI_COUNT(input), count % 3);
    run(&expected, 0, input + count % 4, count);
    run(&found, 1, input + count % 4, count);
    assert_memory_equal(&found, &expected, offsetof(outputs, model));
    assert_floats_near(found.model.p, expected.model.p, GFI_BINS, 1e-4F);
    assert_floats_near(found.model.by_gain, expected.model.by_gain, GFI_BINS, 1e-4F);
    assert_floats_near(found.model.by_variance, expected.model.by_variance, GFI_BINS, 1e-4F);
    assert_true(found.moments.count == expected.moments.count);
    assert_true(fabs(found.moments.first - expected.moments.first) < 1e-3);
    assert_true(fabs(found.moments.second - expected.moments.second) < 1e-2);
  }
}
