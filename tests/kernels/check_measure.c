#include "check.h"
#include "kernels/measure.h"
#include "support/points.h"

#include <math.h>

enum { MAX_SYMBOLS = 192 };

typedef struct outputs {
  uint8_t bins[2][2 * MAX_SYMBOLS];
  int8_t llr[2 * MAX_SYMBOLS];
  uint32_t erased, clipped;
  gfi_moments moments;
  gfi_bin_model model;
} outputs;

static void run(outputs *out, int side, const float *input, size_t count, gfec_format format) {
  static const float sizes[] = {0, 0.3F, 1, 1.1F}, shares[] = {0.1F, 0.2F, 0.3F, 0.4F};
  const gfi_mixture mixture = {GFI_BIN_BLOCK * (1 + count % 15),
                               count % 2,
                               (float)count,
                               0.4F + (float)(count % 7 * count),
                               4,
                               sizes,
                               shares};
  const size_t runs = 1 + count % 2;
  const char *symbols = (const char *)input + (format == GFEC_CF32 ? 0 : count % 3);
  gfi_symbol_runs part = {symbols, format, runs, count / runs, count - count / runs, 128};
  memset(out, 0, sizeof *out);
  ON_SIDE(side, measure, find_bins, out->bins[0], &part, false);
  ON_SIDE(side, measure, find_bins, out->bins[1], &part, true);
  ON_SIDE(side, measure, quantize, out->llr, (const char *)input + count % 2, 2 * count, 60,
          &out->erased, &out->clipped);
  ON_SIDE(side, measure, add_mixture, &out->model, &mixture);
  part.scale = 2;
  ON_SIDE(side, measure, add_moments, &out->moments, &part, 1, 6);
}

KERNEL_CHECK(measure) {
  uint64_t seed = 5;
  for (size_t count = 0; count < MAX_SYMBOLS; count++) {
    float input[2 * MAX_SYMBOLS + 4];
    outputs expected, found;
    fill_floats(&seed, input, GFI_COUNT(input), count % 3);
    const gfec_format format = symbol_format(count / 6);
    run(&expected, 0, input + count % 4, count, format);
    run(&found, 1, input + count % 4, count, format);
    assert_memory_equal(&found, &expected, offsetof(outputs, moments));
    assert_floats_near(found.model.p, expected.model.p, GFI_BINS, 1e-4F);
    assert_floats_near(found.model.by_gain, expected.model.by_gain, GFI_BINS, 1e-4F);
    assert_floats_near(found.model.by_variance, expected.model.by_variance, GFI_BINS, 1e-4F);
    assert_true(found.moments.count == expected.moments.count);
    assert_floats_near(&found.moments.peak, &expected.moments.peak, 1, 1e-6F);
    assert_true(fabs(found.moments.first - expected.moments.first) < 1e-3);
    assert_true(fabs(found.moments.second - expected.moments.second) < 1e-2);
  }
}
