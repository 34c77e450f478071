#include "kernels/sync.h"

static gfi_sample_sums measure(const void *samples, gfec_format format, size_t count) {
  gfi_sample_sums sums = {0};
  for (size_t k = 0; k < count; k++) {
    const float i = gfi_symbol_value(samples, format, 2 * k);
    const float q = gfi_symbol_value(samples, format, 2 * k + 1), power = i * i + q * q;
    sums =
        (gfi_sample_sums){sums.i + i, sums.q + q, sums.energy + power, GFI_MAX(sums.peak, power)};
  }
  return sums;
}

static void mix(const void *samples, gfec_format format, size_t count, const gfi_mixer *mixer,
                gfi_planes out) {
  const gfi_mixer by = *mixer;
  float c = by.phasor[0], s = by.phasor[1];
  for (size_t k = 0; k < count; k++) {
    const float d_i =
        gfi_symbol_value(samples, format, 2 * k) - by.dc[0] - (float)k * by.dc_slope[0];
    const float d_q =
        gfi_symbol_value(samples, format, 2 * k + 1) - by.dc[1] - (float)k * by.dc_slope[1];
    const float i = d_i * (1 - by.image[0]) - d_q * by.image[1];
    const float q = d_q * (1 + by.image[0]) - d_i * by.image[1];
    out.i[k] = i * c - q * s;
    out.q[k] = i * s + q * c;
    const float next = c * by.step[0] - s * by.step[1];
    s = c * by.step[1] + s * by.step[0];
    c = next;
  }
}

static void filter(const gfi_polyphase *by, gfi_planes in, uint64_t position, uint64_t step,
                   size_t count, float *pairs) {
  enum { PARTS = 4 }; /* independent sums, which compilers vectorise */
  for (size_t k = 0; k < count; k++, position += step) {
    const float *row =
        by->rows + ((position & UINT32_MAX) >> (GFI_FRACTION_BITS - by->phase_bits)) * by->taps;
    const gfi_planes at = gfi_planes_at(in, (ptrdiff_t)(position >> GFI_FRACTION_BITS));
    float i[PARTS] = {0}, q[PARTS] = {0};
    for (size_t t = 0; t < by->taps; t += PARTS)
      for (size_t part = 0; part < PARTS; part++) {
        i[part] += row[t + part] * at.i[t + part];
        q[part] += row[t + part] * at.q[t + part];
      }
    pairs[2 * k] = (i[0] + i[1]) + (i[2] + i[3]);
    pairs[2 * k + 1] = (q[0] + q[1]) + (q[2] + q[3]);
  }
}

static gfi_sample_sums edge_products(const float *a, const float *b, gfi_planes phasors,
                                     size_t count, gfi_planes out) {
  gfi_sample_sums sums = {0};
  for (size_t k = 0; k < count; k++, a += 2, b += 2) {
    const float power_a = a[0] * a[0] + a[1] * a[1], power_b = b[0] * b[0] + b[1] * b[1];
    const float i = power_a - power_b, q = -2 * (a[0] * b[0] + a[1] * b[1]);
    sums.i += out.i[k] = i * phasors.i[k] - q * phasors.q[k];
    sums.q += out.q[k] = i * phasors.q[k] + q * phasors.i[k];
    sums.energy += power_a + power_b;
  }
  return sums;
}

const gfi_sync_kernels gfi_sync_generic = {
    .measure = measure, .mix = mix, .filter = filter, .edge_products = edge_products};
