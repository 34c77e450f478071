#include "mimo/precoder.h"

#include <gigafec/custom.h>
#include <math.h>
#include <string.h>

enum { MAX_SIZE = GFI_MAX_PRECODER_SIZE };
_Static_assert((int)MAX_SIZE == (int)GFEC_MAX_PRECODER_SIZE, "the kernels take every precoder");

/* Four printed decimals are enough. */
static const double ORTHOGONAL_WITHIN = 1e-3;

static gfec_status check_matrix(const float *matrix, size_t size, size_t antennas,
                                gfec_error *error) {
  if (!size || size % (2 * antennas) || size > MAX_SIZE)
    return gfi_fail(
        error, GFEC_ERROR_MODE,
        "the size of a precoder for %zu antennas is a multiple of %zu up to %d, not %zu", antennas,
        2 * antennas, MAX_SIZE, size);
  for (size_t a = 0; a < size; a++)
    for (size_t b = 0; b <= a; b++) {
      double product = 0;
      for (size_t i = 0; i < size; i++)
        product += (double)matrix[a * size + i] * matrix[b * size + i];
      if (!(fabs(product - (a == b)) < ORTHOGONAL_WITHIN))
        return gfi_fail(error, GFEC_ERROR_MODE,
                        "the precoder is not orthogonal: row %zu times row %zu is %g, not %d", b, a,
                        product, a == b);
    }
  return GFEC_OK;
}

/* The complex entry e stands for the real block [Re e, -Im e; Im e, Re e]. One below the diagonal
 * counts twice, for its mirror image. */
static void fill_weights(float *weights, const float *matrix, size_t size, size_t antennas) {
  for (size_t row = 0; row < size / 2; row++)
    for (size_t column = row - row % antennas; column <= row; column++, weights += 2 * size) {
      const float *a = matrix + 2 * row * size, *b = matrix + 2 * column * size;
      const float times = column < row ? 2 : 1;
      for (size_t i = 0; i < size; i++) {
        weights[i] = times * (a[i] * b[i] + a[size + i] * b[size + i]);
        weights[size + i] = times * (a[size + i] * b[i] - a[i] * b[size + i]);
      }
    }
}

gfec_status gfi_precoder_create(const gfi_precoder **precoder, gfi_arena *arena,
                                const float *matrix, size_t size, size_t antennas,
                                gfec_error *error) {
  GFI_TRY(check_matrix(matrix, size, antennas, error));
  const size_t entries = size * size;
  gfi_precoder *made = GFI_NEW(arena, gfi_precoder, 1);
  float *copy = GFI_NEW(arena, float, entries), *transposed = GFI_NEW(arena, float, entries);
  float *weights = gfi_alloc(arena, entries / 2 * (antennas + 1), sizeof(float));
  if (!made || !copy || !transposed || !weights)
    return gfi_no_memory(error);
  for (size_t i = 0; i < entries; i++)
    copy[i] = transposed[i % size * size + i / size] = matrix[i];
  fill_weights(weights, matrix, size, antennas);
  *made = (gfi_precoder){size, size / 2 / antennas, antennas, copy, transposed, weights};
  *precoder = made;
  return GFEC_OK;
}

GFI_INLINE void precode_groups(const float *transposed, size_t size, float *symbols,
                               size_t groups) {
  for (; groups; groups--, symbols += size) {
    float sum[MAX_SIZE];
    memset(sum, 0, size * sizeof *sum);
    for (size_t row = 0; row < size; row++)
      for (size_t i = 0; i < size; i++)
        sum[i] += symbols[row] * transposed[row * size + i];
    memcpy(symbols, sum, size * sizeof *sum);
  }
}

void gfi_precode(const gfi_precoder *precoder, float *symbols, size_t uses) {
  GFI_ASSERT(uses % precoder->span == 0);
  const size_t groups = uses / precoder->span;
  if (precoder->size == 4)
    precode_groups(precoder->transposed, 4, symbols, groups);
  else if (precoder->size == 8)
    precode_groups(precoder->transposed, 8, symbols, groups);
  else
    precode_groups(precoder->transposed, precoder->size, symbols, groups);
}
