/* Radix 2 with decimation in frequency. Other sizes use Bluestein's algorithm, which writes the
 * transform as a convolution with a chirp. */
#include "dsp/fft.h"

struct gfi_fft {
  size_t padded;                          /* the power of 2 that is transformed */
  gfi_planes twiddles;                    /* entry half + k is exp(-pi j k / half) */
  gfi_planes chirp, chirp_spectrum, work; /* for Bluestein's algorithm */
};

size_t gfi_fft_size(size_t count) {
  size_t size = 1;
  while (size < count)
    size *= 2;
  return size;
}

static bool is_power_of_2(size_t size) { return !(size & (size - 1)); }

static void butterflies(float *restrict a_i, float *restrict a_q, float *restrict b_i,
                        float *restrict b_q, gfi_planes twiddles, size_t count) {
  for (size_t k = 0; k < count; k++) {
    const float i = a_i[k] - b_i[k], q = a_q[k] - b_q[k];
    a_i[k] += b_i[k];
    a_q[k] += b_q[k];
    b_i[k] = i * twiddles.i[k] - q * twiddles.q[k];
    b_q[k] = i * twiddles.q[k] + q * twiddles.i[k];
  }
}

/* The last two stages, whose twiddle factors are 1 and -j. */
static void transform_4(float *restrict i, float *restrict q) {
  const float sum_i[2] = {i[0] + i[2], i[1] + i[3]}, sum_q[2] = {q[0] + q[2], q[1] + q[3]};
  const float less_i[2] = {i[0] - i[2], q[1] - q[3]}, less_q[2] = {q[0] - q[2], i[3] - i[1]};
  i[0] = sum_i[0] + sum_i[1];
  i[1] = sum_i[0] - sum_i[1];
  i[2] = less_i[0] + less_i[1];
  i[3] = less_i[0] - less_i[1];
  q[0] = sum_q[0] + sum_q[1];
  q[1] = sum_q[0] - sum_q[1];
  q[2] = less_q[0] + less_q[1];
  q[3] = less_q[0] - less_q[1];
}

static void reverse_bits(gfi_planes values, size_t size) {
  for (size_t k = 1, reversed = 0; k < size; k++) {
    reversed ^= size - (size >> (__builtin_ctzll(k) + 1));
    if (k < reversed) {
      const float complex value = gfi_planes_get(values, k);
      gfi_planes_set(values, k, gfi_planes_get(values, reversed));
      gfi_planes_set(values, reversed, value);
    }
  }
}

static void radix_2(const gfi_fft *fft, gfi_planes x, size_t size) {
  GFI_ASSERT(size <= fft->padded);
  for (size_t half = size / 2; half >= (size < 4 ? 1 : 4); half /= 2)
    for (size_t at = 0; at < size; at += 2 * half)
      butterflies(x.i + at, x.q + at, x.i + at + half, x.q + at + half,
                  gfi_planes_at(fft->twiddles, (ptrdiff_t)half), half);
  for (size_t at = 0; at + 4 <= size; at += 4)
    transform_4(x.i + at, x.q + at);
  reverse_bits(x, size);
}

static void multiply(gfi_planes to, gfi_planes a, gfi_planes b, size_t count) {
  for (size_t k = 0; k < count; k++)
    gfi_planes_set(to, k, gfi_planes_get(a, k) * gfi_planes_get(b, k));
}

void gfi_fft_run(const gfi_fft *fft, gfi_planes values, size_t size) {
  if (is_power_of_2(size)) {
    radix_2(fft, values, size);
    return;
  }
  gfi_planes_clear(fft->work, fft->padded);
  multiply(fft->work, values, fft->chirp, size);
  radix_2(fft, fft->work, fft->padded);
  multiply(fft->work, fft->work, fft->chirp_spectrum, fft->padded);
  radix_2(fft, gfi_planes_swap(fft->work), fft->padded);
  multiply(values, fft->work, fft->chirp, size);
}

static bool prepare_chirp(gfi_fft *fft, gfi_arena *arena, size_t size) {
  if (!gfi_planes_create(&fft->chirp, arena, size) ||
      !gfi_planes_create(&fft->chirp_spectrum, arena, fft->padded) ||
      !gfi_planes_create(&fft->work, arena, fft->padded))
    return false;
  for (size_t k = 0; k < size; k++) {
    const float complex chirp = gfi_phasor((double)(k * k) / (double)(2 * size));
    gfi_planes_set(fft->chirp, k, conjf(chirp));
    gfi_planes_set(fft->chirp_spectrum, k, chirp / (float)fft->padded);
    gfi_planes_set(fft->chirp_spectrum, (fft->padded - k) % fft->padded,
                   chirp / (float)fft->padded);
  }
  radix_2(fft, fft->chirp_spectrum, fft->padded);
  return true;
}

gfi_fft *gfi_fft_create(gfi_arena *arena, size_t size) {
  gfi_fft *fft = GFI_NEW(arena, gfi_fft, 1);
  const size_t padded = is_power_of_2(size) ? size : gfi_fft_size(2 * size - 1);
  if (!fft || !gfi_planes_create(&fft->twiddles, arena, padded))
    return NULL;
  fft->padded = padded;
  for (size_t k = 0; k < padded / 2; k++)
    gfi_planes_set(fft->twiddles, padded / 2 + k, gfi_phasor(-(double)k / (double)padded));
  for (size_t k = padded / 2; k-- > 1;)
    gfi_planes_set(fft->twiddles, k, gfi_planes_get(fft->twiddles, 2 * k));
  return padded == size || prepare_chirp(fft, arena, size) ? fft : NULL;
}

static float power_at(gfi_planes bins, size_t size, long bin) {
  return gfi_power(gfi_planes_get(bins, (size_t)bin & (size - 1)));
}

double gfi_strongest_line(gfi_planes bins, size_t size, long range, double *height) {
  long best = 0;
  float strongest = power_at(bins, size, 0);
  for (long bin = -range; bin <= range; bin++)
    if (power_at(bins, size, bin) > strongest) {
      strongest = power_at(bins, size, bin);
      best = bin;
    }
  const double before = sqrtf(power_at(bins, size, best - 1));
  const double after = sqrtf(power_at(bins, size, best + 1));
  *height = sqrtf(strongest);
  const double bend = 2 * *height - before - after;
  return (double)best + (bend > fabs(after - before) ? (after - before) / (2 * bend) : 0);
}
