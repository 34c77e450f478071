/* The public MIMO functions: eigenmodes, precoding and the linear receivers. */
#include <gigafec/adaptive.h>

#include "backend/dispatch.h"
#include "mimo/linear.h"
#include <math.h>

enum { MAX_SIDE = GFI_MAX_ANTENNAS, MAX_SWEEPS = 30 };

/* A column of H E above the same column of E, as (re, im) pairs. */
typedef struct column {
  double entries[2 * MAX_SIDE][2];
} column;

static gfec_status check_matrices(const gfec_matrices *matrices, bool arrays_given,
                                  gfec_error *error) {
  if (!matrices || !matrices->values || !arrays_given)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a MIMO function was given a null pointer");
  if (!matrices->rows || matrices->rows > MAX_SIDE || !matrices->columns ||
      matrices->columns > MAX_SIDE)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "matrices may be 1 x 1 to %d x %d, not %zu x %zu",
                    MAX_SIDE, MAX_SIDE, matrices->rows, matrices->columns);
  return GFEC_OK;
}

static double energy_of(const column *a, size_t rows) {
  double sum = 0;
  for (size_t r = 0; r < rows; r++)
    sum += a->entries[r][0] * a->entries[r][0] + a->entries[r][1] * a->entries[r][1];
  return sum;
}

/* Rotates two columns until their first `rows` entries are orthogonal; false if they already are.
 */
static bool orthogonalize(column *a, column *b, size_t rows, size_t height, double negligible) {
  double re = 0, im = 0;
  for (size_t r = 0; r < rows; r++) {
    re += a->entries[r][0] * b->entries[r][0] + a->entries[r][1] * b->entries[r][1];
    im += a->entries[r][0] * b->entries[r][1] - a->entries[r][1] * b->entries[r][0];
  }
  const double overlap = sqrt(re * re + im * im);
  if (!(overlap > negligible))
    return false;
  const double cotangent = (energy_of(b, rows) - energy_of(a, rows)) / (2 * overlap);
  const double tangent =
      copysign(1, cotangent) / (fabs(cotangent) + sqrt(1 + cotangent * cotangent));
  const double cosine = 1 / sqrt(1 + tangent * tangent), sine = cosine * tangent;
  re /= overlap;
  im /= overlap;
  for (size_t r = 0; r < height; r++) {
    double *x = a->entries[r], *y = b->entries[r];
    const double in_phase[2] = {y[0] * re + y[1] * im, y[1] * re - y[0] * im};
    for (size_t part = 0; part < 2; part++) {
      y[part] = sine * x[part] + cosine * in_phase[part];
      x[part] = cosine * x[part] - sine * in_phase[part];
    }
  }
  return true;
}

/* One-sided Jacobi. It never forms H* H, so weak eigenmodes keep their accuracy. */
static void diagonalize(column *columns, const float *h, size_t rows, size_t count) {
  double energy = 0;
  for (size_t c = 0; c < count; c++) {
    columns[c] = (column){0};
    for (size_t r = 0; r < rows; r++)
      for (size_t part = 0; part < 2; part++)
        columns[c].entries[r][part] = h[2 * (r * count + c) + part];
    columns[c].entries[rows + c][0] = 1;
    energy += energy_of(&columns[c], rows);
  }
  bool rotated = true;
  for (size_t sweep = 0; rotated && sweep < MAX_SWEEPS; sweep++) {
    rotated = false;
    for (size_t a = 0; a < count; a++)
      for (size_t b = a + 1; b < count; b++)
        rotated |= orthogonalize(&columns[a], &columns[b], rows, rows + count, 1e-10 * energy);
  }
}

/* Moves the strongest of the columns from `first` on to that place. */
static void bring_forward(column *columns, size_t first, size_t count, size_t rows) {
  size_t strongest = first;
  for (size_t c = first + 1; c < count; c++)
    if (energy_of(&columns[c], rows) > energy_of(&columns[strongest], rows))
      strongest = c;
  const column displaced = columns[first];
  columns[first] = columns[strongest];
  columns[strongest] = displaced;
}

gfec_status gfec_mimo_eigenmodes(const gfec_matrices *channel, float *precoders, float *effective,
                                 float *gains, gfec_error *error) {
  GFI_TRY(check_matrices(channel, precoders && effective && gains, error));
  const size_t rows = channel->rows, count = channel->columns, modes = GFI_MIN(rows, count);
  for (size_t i = 0; i < channel->count; i++) {
    column columns[MAX_SIDE];
    diagonalize(columns, channel->values + 2 * i * rows * count, rows, count);
    for (size_t mode = 0; mode < modes; mode++) {
      bring_forward(columns, mode, count, rows);
      gains[i * modes + mode] = (float)energy_of(&columns[mode], rows);
      for (size_t r = 0; r < rows + count; r++) {
        float *row = r < rows ? effective + 2 * (i * rows + r) * modes
                              : precoders + 2 * (i * count + r - rows) * modes;
        row[2 * mode] = (float)columns[mode].entries[r][0];
        row[2 * mode + 1] = (float)columns[mode].entries[r][1];
      }
    }
  }
  return GFEC_OK;
}

gfec_status gfec_mimo_multiply(const gfec_matrices *matrices, const float *input, float *output,
                               gfec_error *error) {
  GFI_TRY(check_matrices(matrices, input && output, error));
  const float *entry = matrices->values;
  for (size_t i = 0; i < matrices->count; i++, input += 2 * matrices->columns)
    for (size_t row = 0; row < matrices->rows; row++) {
      float re = 0, im = 0;
      for (const float *x = input; x < input + 2 * matrices->columns; x += 2, entry += 2) {
        re += entry[0] * x[0] - entry[1] * x[1];
        im += entry[0] * x[1] + entry[1] * x[0];
      }
      *output++ = re;
      *output++ = im;
    }
  return GFEC_OK;
}

gfec_status gfec_mimo_equalize(const gfec_matrices *channel, gfec_receiver receiver, float snr,
                               const float *received, float *streams, float *stream_snr,
                               const gfec_options *options, gfec_error *error) {
  GFI_TRY(check_matrices(channel, received && streams && stream_snr, error));
  if (receiver != GFEC_RECEIVER_MMSE && receiver != GFEC_RECEIVER_ZERO_FORCING)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "there is no receiver %d", (int)receiver);
  if (!(snr > 0 && isfinite(snr)))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "snr is %g; it must be positive", (double)snr);
  const gfi_linear_input input = {.zero_forcing = receiver == GFEC_RECEIVER_ZERO_FORCING,
                                  .receive = channel->rows,
                                  .transmit = channel->columns,
                                  .uses = channel->count,
                                  .matrices = channel->values,
                                  .received = received,
                                  .gain = 1,
                                  .snr = snr};
  if (input.zero_forcing && input.receive < input.transmit)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "zero forcing cannot part %zu streams with %zu receive antennas",
                    input.transmit, input.receive);
  gfi_settings settings;
  GFI_TRY(gfi_settings_from(&settings, options, error));
  gfi_equalize(settings.isa, &input, streams, stream_snr);
  return GFEC_OK;
}
