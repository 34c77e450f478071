/* Precoded symbols are as white as the originals, so the MMSE estimate of the originals is
 * transpose(P) times that of the sent symbols. Its error covariance follows in the same way from
 * theirs, E = I - W H, and column j of W H is what the equaliser W makes of column j of H. */
#include "mimo/precoder.h"

#include <gigafec/custom.h>
#include <math.h>
#include <string.h>

enum { MAX_SIZE = GFEC_MAX_PRECODER_SIZE, CHUNK_GROUPS = 32 };

/* Four printed decimals are enough. */
static const double ORTHOGONAL_WITHIN = 1e-3;
/* Single precision cannot tell a smaller error variance from none. */
static const float MIN_ERROR = 1e-6F;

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

/* The complex entry e stands for the real block [Re e, -Im e; Im e, Re e]. */
static void fill_weights(float *weights, const float *matrix, size_t size, size_t antennas) {
  for (size_t column = 0; column < size / 2; column++)
    for (size_t row = 0; row < antennas; row++, weights += 2 * size) {
      const float *a = matrix + 2 * (column - column % antennas + row) * size;
      const float *b = matrix + 2 * column * size;
      for (size_t i = 0; i < size; i++) {
        weights[i] = a[i] * b[i] + a[size + i] * b[size + i];
        weights[size + i] = a[size + i] * b[i] - a[i] * b[size + i];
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
  float *weights = GFI_NEW(arena, float, entries *antennas);
  if (!made || !copy || !transposed || !weights)
    return gfi_no_memory(error);
  for (size_t i = 0; i < entries; i++)
    copy[i] = transposed[i % size * size + i / size] = matrix[i];
  fill_weights(weights, matrix, size, antennas);
  *made = (gfi_precoder){size, size / 2 / antennas, antennas, copy, transposed, weights};
  *precoder = made;
  return GFEC_OK;
}

GFI_INLINE void combine_columns(const float *matrix, size_t rows, size_t columns, const float *in,
                                float *out, size_t count) {
  for (; count; count--, in += rows, out += columns) {
    float sum[MAX_SIZE];
    memset(sum, 0, columns * sizeof *sum);
    for (size_t row = 0; row < rows; row++)
      for (size_t i = 0; i < columns; i++)
        sum[i] += in[row] * matrix[row * columns + i];
    memcpy(out, sum, columns * sizeof *sum);
  }
}

/* Multiplies each of `count` row vectors by the matrix. `out` may be `in`. */
static void combine(const float *matrix, size_t rows, size_t columns, const float *in, float *out,
                    size_t count) {
  if (columns == 4)
    combine_columns(matrix, rows, 4, in, out, count);
  else if (columns == 8)
    combine_columns(matrix, rows, 8, in, out, count);
  else
    combine_columns(matrix, rows, columns, in, out, count);
}

void gfi_precode(const gfi_precoder *precoder, float *symbols, size_t uses) {
  combine(precoder->transposed, precoder->size, precoder->size, symbols, symbols,
          uses / precoder->span);
}

size_t gfi_precoder_scratch_floats(const gfi_precoder *precoder) {
  const size_t antennas = precoder->antennas;
  return CHUNK_GROUPS * precoder->span *
         (2 * antennas * antennas + 2 * GFI_MAX_ANTENNAS + 3 * antennas);
}

/* Gives each estimate the bias that an MMSE estimate has. */
static void restore_bias(float *streams, const float *snr, size_t count) {
  for (size_t i = 0; i < count; i++) {
    const float bias = snr[i] / (1 + snr[i]);
    streams[2 * i] *= bias;
    streams[2 * i + 1] *= bias;
  }
}

/* Writes E for each use, by columns. An erased stream has no SNR, and so an error of 1. */
static void find_covariances(gfi_isa isa, gfi_linear_input input, const float *snr,
                             float *covariances, float *scratch) {
  const size_t antennas = input.transmit, count = input.uses * antennas;
  float *column = scratch, *leak = column + 2 * input.uses * input.receive;
  input.received = column;
  input.gain = 1;
  for (size_t j = 0; j < antennas; j++) {
    for (size_t i = 0; i < input.uses * input.receive; i++)
      memcpy(column + 2 * i, input.matrices + 2 * (i * antennas + j), 2 * sizeof *column);
    gfi_equalize(isa, &input, leak, leak + 2 * count);
    restore_bias(leak, snr, count);
    for (size_t first = 0; first < count; first += antennas) {
      float *to = covariances + 2 * (first + j) * antennas;
      for (size_t i = 0; i < 2 * antennas; i++)
        to[i] = -leak[2 * first + i];
      to[2 * j] = 1 / (1 + snr[first + j]);
    }
  }
}

static size_t equalize_chunk(const gfi_precoder *precoder, gfi_isa isa,
                             const gfi_linear_input *input, float *streams, float *axis_snr,
                             float *scratch) {
  const size_t size = precoder->size, groups = input->uses / precoder->span;
  const size_t count = input->uses * input->transmit;
  const size_t erased = gfi_equalize(isa, input, streams, axis_snr);
  restore_bias(streams, axis_snr, count);
  find_covariances(isa, *input, axis_snr, scratch, scratch + 2 * count * input->transmit);
  combine(precoder->matrix, size, size, streams, streams, groups);
  combine(precoder->variance_weights, size * input->transmit, size, scratch, axis_snr, groups);
  for (size_t i = 0; i < 2 * count; i++) {
    const float variance = GFI_MAX(axis_snr[i], MIN_ERROR);
    const float bias = GFI_MAX(1 - variance, MIN_ERROR);
    streams[i] /= bias;
    axis_snr[i] = bias / variance;
  }
  return erased;
}

size_t gfi_equalize_precoded(const gfi_precoder *precoder, gfi_isa isa,
                             const gfi_linear_input *input, float *streams, float *axis_snr,
                             float *scratch) {
  const size_t step = CHUNK_GROUPS * precoder->span;
  size_t erased = 0;
  for (size_t first = 0; first < input->uses; first += step) {
    gfi_linear_input chunk = *input;
    chunk.uses = GFI_MIN(step, input->uses - first);
    chunk.matrices += 2 * first * input->receive * input->transmit;
    chunk.received += 2 * first * input->receive;
    const size_t at = 2 * first * input->transmit;
    erased += equalize_chunk(precoder, isa, &chunk, streams + at, axis_snr + at, scratch);
  }
  return erased;
}
