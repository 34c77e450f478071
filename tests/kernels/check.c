#include "check.h"

#include <math.h>
#include <stdlib.h>

void fill_llrs(uint64_t *seed, int8_t *llr, size_t count) {
  for (size_t i = 0; i < count; i++) {
    const uint64_t draw = random_next(seed) >> 32;
    llr[i] = (int8_t)(draw % 8 ? draw >> 8 : 127 + (draw >> 8 & 1));
  }
}

int8_t *allocate_llrs(uint64_t *seed, size_t count) {
  int8_t *llr = malloc(count + !count);
  assert_non_null(llr);
  fill_llrs(seed, llr, count);
  return llr;
}

void fill_floats(uint64_t *seed, float *values, size_t count, bool extreme) {
  const float extremes[] = {0, 0, -0.0F, NAN, INFINITY, -INFINITY, 1e-40F, -3e38F, 0.125F};
  for (size_t i = 0; i < count; i++)
    values[i] = extreme && random_next(seed) % 3 == 0
                    ? extremes[random_next(seed) % GFI_COUNT(extremes)]
                    : (float)random_normal(seed);
}

void assert_floats_near(const float *found, const float *expected, size_t count, float tolerance) {
  for (size_t i = 0; i < count; i++)
    if (!(fabsf(found[i] - expected[i]) <= tolerance * (1 + fabsf(expected[i]))) &&
        !(isnan(found[i]) && isnan(expected[i])))
      fail_msg("value %zu is %g, not %g", i, found[i], expected[i]);
}
